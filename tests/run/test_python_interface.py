import pickle
import subprocess
import sys

import numpy as np
import pytest
from helpers import ROOT, SQUARE

import avem
import avem_core
from avem import DATA, REFINE, SOLVE, InputError, Problem, solve
from avem.results import progress
from avem_core.support.threads import each


def test_the_public_names():
    shared = {"ESTIMATE", "MARK", "REFINE", "InputError", "Stopped", "overlay", "__version__"}
    own = {"ASSEMBLE", "DATA", "ESTIMATE_DATA", "PROJECT", "SOLVE", "Problem", "Result", "load", "solve"}
    assert set(avem.__all__) == shared | own
    assert all(getattr(avem, name).__doc__ for name in avem.__all__)
    assert all(getattr(avem_core, name) is getattr(avem, name) for name in shared)
    assert set(avem_core.__all__) - shared == {"AVEM", "Parameters", "PlainProblem"}


def test_callables_give_the_same_run_as_expressions():
    text = {"A": [["2 + x", 0.5], [0.5, 1]], "c": "y", "exact": "x^2*y"}
    callables = {
        "A": lambda x, y: [[2 + x, 0.5], [0.5, 1]],
        "c": lambda x, y: y,
        "exact": lambda x, y: x**2 * y,
        "gradient": lambda x, y: (2 * x * y, x**2),
        "f": lambda x, y: -(4 * y + 4 * x * y + 2 * x) + x**2 * y**2,
    }
    a, b = (solve({"mesh": SQUARE, **keys}, progress=False) for keys in (text, callables))
    assert a["u"] == pytest.approx(b["u"], abs=1e-10)
    assert a["h1_error"][-1] == pytest.approx(b["h1_error"][-1])
    assert b.case["problem"]["c"] == "<lambda>"
    for change, message in [
        ({"f": 1}, "f: it contradicts"),
        ({"gradient": lambda x, y: (x * y, x**2)}, "gradient: it contradicts"),
        ({"c": lambda x, y: x[:2]}, "one for each point"),
    ]:
        with pytest.raises(InputError, match=message):
            Problem(mesh=SQUARE, **callables | change)
    for missing in ("f", "gradient"):
        with pytest.raises(InputError, match=f"^{missing}: "):
            Problem(mesh=SQUARE, **{key: value for key, value in callables.items() if key != missing})


def test_vectorized_functions_are_never_called_without_points():
    result = solve({"mesh": SQUARE, "dirichlet": np.vectorize(lambda x, y: x + y)}, progress=False)
    assert result.evaluate(0.3, 0.4) == pytest.approx(0.7)


def test_a_regions_callable_is_asked_only_about_its_region():
    def below(x, y):
        assert (y <= x).all()
        return 1 + 0 * x

    mesh = {
        "points": [[0, 0], [1, 0], [1, 1], [0, 1]],
        "triangles": [[0, 1, 2], [0, 2, 3]],
        "regions": {"a": [0], "b": [1]},
    }
    result = solve({"mesh": mesh, "f": {"a": below, "b": -1}}, tol=0.02, progress=False)
    assert result.evaluate(0.75, 0.25) == pytest.approx(-result.evaluate(0.25, 0.75), rel=0.05)
    assert result.evaluate(0.75, 0.25) > 0.01


def test_a_result_can_be_the_data_of_the_next_problem(monkeypatch):
    monkeypatch.setenv("AVEM_THREADS", "2")
    first = solve({"mesh": SQUARE, "exact": "x + y"}, progress=False)
    second = solve({"mesh": SQUARE, "c": 1, "f": first.evaluate, "dirichlet": "x + y"}, tol=0.01, progress=False)
    assert second.evaluate(0.3, 0.4) == pytest.approx(0.7, abs=1e-3)
    points = np.full(50_000, 0.25)  # enough to be shared out, from inside a thread
    assert [values[0] for values in each(first.evaluate, [(points, points)] * 2)] == pytest.approx([0.5, 0.5])


def test_evaluation_at_points(paper):
    x, y = np.meshgrid(np.linspace(-1, 1, 41), np.linspace(-1, 1, 41))
    phi = np.arctan2(y, x) % (2 * np.pi)
    exact = np.hypot(x, y) ** (2 / 3) * np.sin(2 * phi / 3) + np.exp(-1000 * ((x - 0.5) ** 2 + (y - 0.5) ** 2))
    assert paper.evaluate(x, y) == pytest.approx(np.where((x > 0) & (y < 0), np.nan, exact), abs=2e-3, nan_ok=True)
    assert np.isnan(paper.evaluate([2, np.nan, np.inf], 0)).all()
    assert paper.evaluate([], []).shape == (0,)
    for x, y in (([1, 2], [1, 2, 3]), ("a", 1), (np.array([1j]), 0)):
        with pytest.raises(InputError, match="x and y must be real"):
            paper.evaluate(x, y)


def test_a_result_can_be_pickled(paper):
    assert pickle.loads(pickle.dumps(paper)).dataset.identical(paper.dataset)


def test_modules_refuse_a_mesh_that_does_not_belong():
    problem = Problem("lshape")
    mesh, data = DATA(REFINE(problem.mesh, [0]), problem, 1)
    for other in (problem.mesh, REFINE(problem.mesh, [5]), Problem("lshape").mesh):
        with pytest.raises(InputError, match="refinement of it"):
            SOLVE(other, data)
    with pytest.raises(InputError, match="cannot be a first mesh"):
        Problem(mesh=mesh)
    with pytest.raises(InputError, match="guess"):
        SOLVE(mesh, data, guess=SOLVE(REFINE(mesh, [9]), data))


def test_progress_shows_on_long_runs(monkeypatch, capsys):
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    solve("lshape", tol=0.5, progress=False)
    assert capsys.readouterr().err == ""
    solve("lshape", tol=0.5)
    assert "384 elements" in capsys.readouterr().err


def test_a_solve_loads_no_heavy_library(tmp_path):
    code = f"import avem, sys; avem.solve('paper', tol=1).save({str(tmp_path)!r}); print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True, check=True
    ).stdout.split()
    assert "numba" in loaded
    assert not {"pandas", "xarray", "matplotlib", "meshio", "snakemake", "pyamg"} & set(loaded)
