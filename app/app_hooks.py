"""What Bokeh runs once in each server process."""

from typing import Any


def on_server_loaded(server_context: Any) -> None:
    from priorpath.app.startup import prepare_process

    prepare_process()
