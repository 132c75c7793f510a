import os
import signal
import socket
import sys
import time

import psutil
import pytest

from scripts import driving

COMMAND = [sys.executable, "-m", "priorpath.app.cli", "serve", "--processes", "2"]


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def await_end(*processes):
    deadline = time.monotonic() + driving.PATIENCE_SECONDS
    while not all(map(has_ended, processes)):
        assert time.monotonic() < deadline
        time.sleep(0.05)


@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGKILL], ids=["SIGTERM", "SIGKILL"])
def test_a_signal_to_the_parent_alone_ends_every_process(ending):
    with driving.serving(COMMAND) as server:
        driving.fetch(f"http://localhost:{server.port}/app/static/js/main.js")
        parent = psutil.Process(server.pid)
        while len(children := parent.children()) < 2:
            time.sleep(0.05)
        os.kill(parent.pid, ending)
        await_end(parent)
        if ending == signal.SIGTERM:
            # Whoever restarts the server waits for the parent only.
            assert all(map(has_ended, children))
            assert os.waitid(os.P_PID, parent.pid, os.WEXITED | os.WNOWAIT).si_status == 0
        await_end(*children)
        socket.create_server(("127.0.0.1", server.port)).close()
        assert "Traceback" not in server.log and "restarting" not in server.log
