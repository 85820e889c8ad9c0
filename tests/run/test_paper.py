import numpy as np
import pytest
from helpers import last_rate, solves

from avem import solve


def test_counts_and_constants(paper):
    counts = [len(paper[name]) for name in ("data_points", "data_triangles", "points", "triangles")]
    assert counts == pytest.approx([5030, 9236, 19676, 37244], rel=0.1)
    assert paper["eta"][-1] * counts[3] ** 0.5 == pytest.approx(21.73, rel=0.01)
    assert paper["h1_error"][-1] * counts[3] ** 0.5 == pytest.approx(3.126, rel=0.02)
    assert paper.exact_norm == pytest.approx(2.23110271289, rel=1e-8)


def test_each_module_meets_its_tolerance_and_data_is_idle_once(paper):
    ends = paper.history.groupby(["module", "k"]).last()
    eps = 0.5 ** np.arange(4)
    assert (ends.zeta["DATA"] <= eps).all()
    assert (ends.eta["GALERKIN"] <= eps).all()
    assert (ends.step["DATA"] == 0).tolist() == [False, True, False, False]


def test_direct_solves_give_the_counts_of_an_independent_implementation():
    result = solve("paper", solver="direct", progress=False)
    names = ("data_points", "data_triangles", "data_polygon_size", "points", "triangles", "polygon_size")
    assert [len(result[name]) for name in names] == [5356, 9941, 678, 20847, 39493, 2003]


def test_conforming_meshes_give_the_figures_of_ngsolve():
    steps = solves(solve("lshape", Lambda=0, eps0=0.02, tol=0.02, solver="direct", progress=False))
    assert (len(steps), steps.n_elements.iloc[-1]) == (18, 68170)
    assert steps.eta.iloc[-1] == pytest.approx(0.019588, abs=5e-7)


def test_both_slopes_are_optimal():
    result = solve("paper", tol=1 / 32, progress=False)
    assert [last_rate(result, name) for name in ("eta", "h1_error")] == pytest.approx([-0.5, -0.5], abs=0.02)
    assert result.exact_norm == pytest.approx(2.23110271289, rel=1e-8)


def test_the_same_numbers_twice_and_for_any_thread_count(monkeypatch):
    results = []
    for threads in ("1", "1", "2", "3"):
        monkeypatch.setenv("AVEM_THREADS", threads)
        results.append(solve("paper", tol=1 / 16, progress=False).dataset.drop_vars("seconds"))
    assert results[0].sizes["node"] > 4 * 16384  # large enough to be shared out
    assert all(results[0].identical(other) for other in results[1:])
