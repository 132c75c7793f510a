from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from priorpath.solver import bregman
from priorpath.solver.parallel import connect

SHORT = {"kappa": 2.0, "t_max": 2.5}


def assert_same(path, serial):
    assert serial.x[-1].any()
    assert_allclose(path.t, serial.t)
    assert_allclose(path.x, serial.x, atol=1e-11)


@pytest.mark.parametrize(
    "regulariser",
    [bregman.L1(np.linspace(0.5, 2, 60), upper=1.0), bregman.Groups(np.arange(60) % 15)],
)
def test_blocks_in_threads_give_the_serial_path(sensing, regulariser):
    A, b, _ = sensing()
    with ThreadPoolExecutor(2) as pool:
        blocks = bregman.ColumnBlocks([A[:, :7], sparse.csr_array(A[:, 7:40]), A[:, 40:]], pool)
        path = bregman.linearized(blocks, b, regulariser=regulariser, **SHORT)
    assert_same(path, bregman.linearized(A, b, regulariser=regulariser, **SHORT))


def test_on_dask_the_path_is_the_serial_one_and_no_block_travels_again(sensing, cluster, tmp_path):
    A, b, _ = sensing(8, 12, 2)
    log = tmp_path / "arrivals"

    class Counted(LinearOperator):
        def __init__(self, matrix):
            self.matrix = matrix
            super().__init__(float, matrix.shape)

        def _matvec(self, x):
            return self.matrix @ x

        def _rmatvec(self, y):
            return y @ self.matrix

        def __setstate__(self, state):
            vars(self).update(state)
            with log.open("a") as arrivals:
                arrivals.write("x")

    with connect(cluster.scheduler_address) as executor:
        blocks = bregman.ColumnBlocks([Counted(part) for part in np.hsplit(A, 3)], executor)
        path = bregman.linearized(blocks, b, **SHORT)
        assert all(worker.data for worker in cluster.workers.values())
    assert log.read_text() == "xxx"
    assert_same(path, bregman.linearized(A, b, **SHORT))


def test_blocks_made_on_the_workers_are_used_where_they_are(sensing, cluster):
    A, b, _ = sensing(8, 12, 2)
    with cluster.get_client() as client:
        blocks = bregman.ColumnBlocks(client.map(np.array, np.hsplit(A, 2)), client)
        assert_allclose(blocks.T @ b, A.T @ b)
    assert not any(worker.transfer_incoming_log for worker in cluster.workers.values())


def test_splitting_keeps_the_matrix_and_refuses_what_cannot_be_split(sensing):
    A, _, truth = sensing()
    assert_allclose(bregman.ColumnBlocks.split(A, 7) @ truth, A @ truth)
    with pytest.raises(ValueError, match="from 1 to 60"):
        bregman.ColumnBlocks.split(A, 61)
    with pytest.raises(ValueError, match="not by rows"):
        bregman.ColumnBlocks([A[:10], A[10:]])
