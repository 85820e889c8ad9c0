import numpy as np
import pytest
from helpers import randomly_refined, unstructured

from avem import DATA, Problem
from avem_core import Parameters
from avem_core.galerkin.solve import make_operator
from avem_core.linalg import direct


@pytest.mark.parametrize("seed", range(4))
def test_both_factorizations_against_a_dense_solve(seed):
    rng = np.random.default_rng(seed)
    problem = Problem(mesh=unstructured(rng), A="1 + x", c=0.1)
    matrix = make_operator(*DATA(randomly_refined(problem.mesh, rng, 3), problem, 1e9), Parameters()).matrix
    free = np.flatnonzero(rng.random(len(matrix.diagonal)) < (0.7, 1, 0.05, 0)[seed])
    load = rng.normal(size=len(free))
    expected = np.linalg.solve(matrix.restricted(free).toarray(), load)
    assert direct._by_envelope(matrix, free)(load) == pytest.approx(expected, rel=1e-9)
    if len(free):
        assert direct.by_superlu(matrix.restricted(free))(load) == pytest.approx(expected, rel=1e-9)
        assert direct._by_envelope(matrix._replace(diagonal=-matrix.diagonal), free) is None
