import numpy as np
import pytest

from priorpath.data.models import steps_case
from priorpath.solver import Event, Path, Snapshot


@pytest.fixture
def sample():
    """A case and a made-up path, so that the files in samples/ do not depend on the solver."""
    case = steps_case([1, 1, 3], labels=["Jan", "Feb", "Mar"], noise_std=0.5, title="Sample")
    start, end = (1.5, 1.0, 0.1), (0.5, 1e-5, 0.1)
    fold = Event("fold", 0.75, (0.75, 0.25, 0.1), 2)
    snapshots = [
        Snapshot(
            0.0, start, np.array([1.25, 0.25, 1]), np.array([np.inf, 0.5, 1]), 7.5, 12, 0.5, True
        ),
        Snapshot(
            1.0,
            end,
            np.array([1, 0, 2.0]),
            np.array([np.inf, 1e-12, 4]),
            1 / 3,
            np.nan,
            np.nan,
            False,
            (fold,),
        ),
    ]
    return case, Path.from_snapshots(case.problem, snapshots, [start, end], points=2)
