import numba
import numpy as np
import pytest

from avem_core.support.dense import invert, multiply


@pytest.mark.parametrize("seed", range(30))
def test_products_of_slices_against_numpy(seed):
    rng = np.random.default_rng(seed)
    n, m, width = rng.integers(0, 60), rng.integers(0, 30), rng.integers(1, 30)
    left, right, whole = (
        rng.normal(size=(n, m + 3))[:, 1:-2],
        rng.normal(size=(m + 2, width)),
        np.ones((n + 1, width + 2)),
    )
    left[: n // 2, m // 2 :] = 0
    multiply(left, right, whole[:, 1:-1])
    assert whole[:n, 1:-1] == pytest.approx(left @ right[:m], abs=1e-13)
    assert (whole[n] == 1).all()
    assert (whole[:, [0, -1]] == 1).all()


def test_the_inverse_against_numpy():
    in_place = numba.njit(lambda a: invert(a))
    for n in (0, 1, 2, 11):
        root = np.random.default_rng(n).normal(size=(n, n + 3))
        in_place(found := np.tril(root @ root.T))
        assert found == pytest.approx(np.linalg.inv(root @ root.T), rel=1e-10)
