"""`python -m priorpath.app.health` succeeds if the server on this machine answers."""

import os
import sys
from http.client import HTTPConnection, HTTPException


def main() -> str | None:
    port = int(os.environ.get("PRIORPATH_PORT") or 5006)
    prefix = os.environ.get("PRIORPATH_PREFIX", "").strip("/")
    connection = HTTPConnection("127.0.0.1", port, timeout=8)
    try:
        # Unlike the page itself, this address builds nothing and needs no password.
        connection.request("GET", f"/{prefix}/liveness".replace("//", "/"))
        status = connection.getresponse().status
    except (OSError, HTTPException) as error:
        return f"No answer on port {port}: {error}"
    return None if status == 200 else f"The server answered with status {status}."


if __name__ == "__main__":
    sys.exit(main())
