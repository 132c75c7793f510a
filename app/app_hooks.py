"""What Bokeh runs before it forks, and then once in each server process."""

from typing import Any

from priorpath.app import process
from priorpath.app.server import lifeline

lifeline.prepare()


def on_server_loaded(server_context: Any) -> None:
    from priorpath.app.server.names import guard_server_of
    from priorpath.app.startup import prepare_process

    lifeline.end_with_parent()
    guard_server_of(server_context)
    process.silence_empty_plots()
    prepare_process()
