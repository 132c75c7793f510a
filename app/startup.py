"""What a server process does before its first visitor."""

import logging
import time

from tornado.websocket import WebSocketClosedError

from priorpath.app import process
from priorpath.app.jobs.cache import CACHE
from priorpath.app.jobs.job import Update
from priorpath.app.pages import DEFAULT_PAGE, page_class
from priorpath.app.state.traces import case_key, frames, load, trace_key
from priorpath.app.state.workspace import DEFAULT_PROBLEM, PathSpec, check_problem


def prepare_process() -> None:
    """Import the first page and compute its result, so that every tab opens with it drawn."""
    import priorpath.app.shell  # noqa: F401

    process.limit_blas()
    logging.getLogger("asyncio").addFilter(_is_news)
    page_class(DEFAULT_PAGE)
    problem = check_problem(DEFAULT_PROBLEM)
    case, key = load(problem, {}), case_key(problem)
    CACHE.put(key, Update((case,), done=True), pinned=True)
    spec, started = PathSpec.preset(case), time.thread_time()
    items = tuple(frames(case, spec, preview=False))
    result = Update(items, done=True, seconds=time.thread_time() - started)
    CACHE.put(trace_key(key, spec, preview=False), result, pinned=True)


def _is_news(record: logging.LogRecord) -> bool:
    """Panel logs a traceback when a tab closes with results on their way, which is no fault."""
    return not (record.exc_info and isinstance(record.exc_info[1], WebSocketClosedError))
