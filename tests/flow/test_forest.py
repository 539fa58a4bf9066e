import numba
import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import spsolve_triangular

from tinhydro.flow.forest import Forest

COUNT = 100_000


def tangle():
    """Ways that cross every share, a node with thousands of donors, and a rank that falls downstream."""
    random = np.random.default_rng(0)
    below = np.maximum(np.arange(COUNT) - random.integers(0, 40, COUNT), 0)
    below[50_001:53_000] = 50_000
    below[-300:] = random.integers(0, COUNT - 300, 300)
    node = (np.arange(COUNT) // 500 * 37 % 200) * 500 + np.arange(COUNT) % 500
    receiver = np.empty(COUNT, np.int32)
    receiver[node] = node[below]
    return receiver, node, below


@pytest.mark.parametrize("threads", [1, 2, 5])
def test_totals_solve_the_equations_of_the_forest_on_any_number_of_threads(monkeypatch, threads):
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", threads)
    receiver, node, below = tangle()
    amount, moves = np.arange(COUNT) % 7 / 4, np.flatnonzero(below != np.arange(COUNT))
    inflow = sparse.csr_array((np.ones(len(moves)), (below[moves], moves)), (COUNT, COUNT))
    expected = spsolve_triangular((sparse.eye_array(COUNT) - inflow).tocsr(), amount[node], lower=False)
    np.testing.assert_array_equal(Forest(receiver).accumulate_exactly(amount)[node], expected)


def test_a_cycle_is_noticed():
    with pytest.raises(RuntimeError, match="cycle"):
        Forest(np.array([1, 2, 1, 3], np.int32)).accumulate_exactly(np.ones(4))
