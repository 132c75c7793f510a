"""The confined process: a job and a file come in, and a reply and any arrays go out."""

import io
import json
import runpy
import sys
from contextlib import suppress
from pathlib import Path


def main() -> None:
    job = json.loads(sys.stdin.buffer.readline())
    content, output = sys.stdin.buffer.read(), io.BytesIO()
    sys.path[:] = job["path"]
    # Windows has no such limits, and macOS may refuse this one. A crash stays in this process.
    with suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_DATA, (job["bytes"], job["bytes"]))
    try:
        answer = runpy.run_path(str(Path(__file__).with_name(job["module"] + ".py")))["answer"]
        reply = {"result": answer(content, output, **job["request"])}
    except MemoryError:
        raise
    except BaseException as error:  # A panic in Rust is no Exception.
        reply = {"error": f"{error}"[:200] or type(error).__name__}
    sys.stdout.buffer.write(json.dumps(reply).encode() + b"\n")
    sys.stdout.buffer.write(output.getbuffer())


if __name__ == "__main__":
    main()
