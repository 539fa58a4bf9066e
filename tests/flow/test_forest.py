import numba
import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import spsolve_triangular

import tinhydro
from tinhydro.flow import forest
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

    monkeypatch.setattr(forest, "STRETCH", 7_001)
    np.testing.assert_array_equal(Forest(receiver).accumulate_exactly(amount)[node], expected)
    wanted, by_node = node[::997], expected[np.argsort(node)]
    trunks, totals = Forest(receiver).trunks(amount, 50, wanted)
    np.testing.assert_array_equal(totals, by_node[trunks])
    assert {*wanted, *np.flatnonzero(by_node >= 50)} <= set(trunks) and (np.diff(trunks) > 0).all()


def test_a_cycle_is_noticed():
    with pytest.raises(RuntimeError, match="cycle"):
        Forest(np.array([1, 2, 1, 3], np.int32)).accumulate_exactly(np.ones(4))


def test_streams_and_roots_need_no_total_for_every_node(sample):
    tin = tinhydro.triangulate(tinhydro.read(sample / "survey.laz"))
    flow = tinhydro.drain(tin).flow
    expected = flow.forest.accumulate(tin.graph.area)
    streams = flow.draining(10_000)
    np.testing.assert_array_equal(streams, expected >= 10_000)
    np.testing.assert_array_equal(flow.upstream_at(np.flatnonzero(streams)), expected[streams])
    np.testing.assert_array_equal(flow.catchment_areas, expected[flow.outlets])
    assert streams.any() and "upstream_area" not in vars(flow)
    np.testing.assert_array_equal(flow.upstream_at(np.arange(len(expected))), expected)
    np.testing.assert_array_equal(tinhydro.drain(tin).flow.draining(100), expected >= 100)
