import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from avem import MARK, InputError
from avem_core.data.mark import MARK_DATA
from avem_core.data.zeta import Zeta


@given(st.integers(0, 10**6), st.integers(1, 500), st.floats(0.001, 0.999), st.sampled_from([0.01, 1, 20]))
def test_doerfler_set_is_the_one_that_sorting_finds(seed, n, theta, spread):
    values = np.exp(spread * np.random.default_rng(seed).normal(size=n))
    order = np.argsort(-values)
    needed = 1 + np.searchsorted(np.cumsum(values[order]), theta * values.sum())
    marked = MARK(values, theta)
    assert len(marked) == needed
    assert values[marked].sum() == pytest.approx(values[order[:needed]].sum(), rel=1e-7)


@pytest.mark.parametrize("size", [1, 0.3, 1e-40])
def test_ties_go_by_order_and_rounding_does_not_decide_them(size):
    noise = 1 + 1e-15 * np.random.default_rng(0).normal(size=100)
    assert MARK(size * noise, 0.5).tolist() == list(range(50))


def test_edge_cases():
    assert MARK([0, 2, 0], 1).tolist() == [0, 1, 2]
    assert MARK([0, 2, 0], 1e-300).tolist() == [1]
    assert MARK([0, 0], 0.5).tolist() == []
    for values, theta in (([1, np.nan], 0.5), ([1, -1], 0.5), ([[1]], 0.5), ([1], 0), ([1], 1.5)):
        with pytest.raises(InputError):
            MARK(values, theta)


def test_data_marking_is_greedy_for_A_and_c_and_pseudo_greedy_for_f():
    A, c, f = np.array([[1, 0.9, 0, 0, 0, 0], [0, 0, 1, 0, 0, 0], [0, 0, 0, 0.8, 0.7, 0.3]])
    assert MARK_DATA(Zeta(A, c, f), 3, 0.85).tolist() == [0, 2, 3, 4]
    assert MARK_DATA(Zeta(A, c, 0.9 * f), 3, 0.85).tolist() == [0, 2]  # now ζ(f) < δ/3
