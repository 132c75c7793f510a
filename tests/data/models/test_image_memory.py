import subprocess
import sys

import numpy as np
import pytest

from priorpath.data.models import image_case
from priorpath.data.models.image import memory

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells its limits")

CAPPED = """
import resource, sys
import priorpath.fitting
from priorpath.app.cli import main
mapped = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (mapped + 600_000_000,) * 2)
sys.exit(main(sys.argv[1:]))
"""


def test_under_a_cap_the_command_says_what_the_image_needs(tmp_path):
    np.save(file := tmp_path / "large.npy", np.eye(1024, dtype=np.uint8))
    words = [sys.executable, "-c", CAPPED, "fit", file, "--model", "image"]
    done = subprocess.run(words, capture_output=True, text=True, check=False)
    assert done.returncode == 2 and "Traceback" not in done.stderr
    assert "takes about 1,049 MB" in done.stderr and "Crop or bin" in done.stderr


def test_a_containers_limit_counts_but_not_its_cache_of_files(tmp_path, monkeypatch):
    monkeypatch.setattr(memory, "_GROUPS", tmp_path)
    monkeypatch.setattr(memory, "_MACHINE", tmp_path / "meminfo")
    (tmp_path / "meminfo").write_text("MemAvailable:  9000000 kB\nSwapFree:  0 kB\n")
    (tmp_path / "memory.max").write_text("300000000\n")
    (tmp_path / "memory.stat").write_text("file 150000000\nanon 100000000\n")
    with pytest.raises(ValueError, match=r"only 200 MB are left.* 447 × 447"):
        image_case(np.eye(512))
    (tmp_path / "memory.max").write_text("max\n")
    memory.check_room((512, 512))
