"""`define`, `base`, and the constants of the built-in problems."""

import numpy as np
import pytest
from helpers import SQUARE, last_rate

from avem import InputError, Problem, solve
from avem.inputs.case import read_case


@pytest.mark.parametrize("alpha", [100, 1000])
def test_the_peak_has_the_sharpness_that_is_set(alpha):
    for problem in (Problem("peak", define={"alpha": alpha}), {"base": "PEAK", "define": {"alpha": alpha}}):
        result = solve(problem, rtol=1e-3, progress=False)
        assert result.evaluate(0.55, 0.5) == pytest.approx(np.exp(-alpha * 0.05**2), abs=1e-3)


def test_the_front_and_the_anisotropy_have_constants():
    front = solve(Problem("wavefront", define={"alpha": 3}), rtol=1e-4, progress=False)
    assert front.evaluate(0.25, 0.35) == pytest.approx(np.arctan(3 * (0.5 - 0.7)), abs=1e-4)
    result = solve(Problem("anisotropic", define={"epsilon": 0.5}), tol=0.25, progress=False)
    assert result["A_xx"] + result["A_yy"] == pytest.approx(1.5)
    assert result["A_xx"] * result["A_yy"] - result["A_xy"] ** 2 == pytest.approx(0.5, abs=1e-3)


@pytest.mark.parametrize("angle", [1, np.pi, 1.5 * np.pi, 6.2])
def test_a_sector_of_any_angle(angle):
    problem = Problem("sector", define={"angle": angle}, quantities={"energy": {"energy": "all"}})
    result = solve(problem, rtol=1e-3, progress=False)
    assert (result.status, result.notices) == ("done", [])
    assert result.quantities["energy"] == pytest.approx(np.pi / 2, rel=1e-3)  # whatever the angle
    assert result.evaluate(np.cos(angle / 2) / 2, np.sin(angle / 2) / 2) == pytest.approx(
        0.5 ** (np.pi / angle), rel=1e-3
    )
    assert np.isnan(result.evaluate(np.cos(np.pi + angle / 2) / 2, np.sin(np.pi + angle / 2) / 2))


def test_the_sector_converges_at_the_optimal_rate():
    assert last_rate(solve("sector", tol=0.03125, progress=False), "h1_error") == pytest.approx(-0.5, abs=0.04)


@pytest.mark.parametrize(
    ("name", "keys", "message"),
    [
        ("peak", {"define": {"alpah": 1}}, "define.alpah: nothing in the problem uses it.*Did you mean 'alpha'"),
        ("corner", {"define": {"alpha": 1}}, "define.alpha: nothing in the problem uses it"),
        ("peak", {"define": {"alpha": 1}, "exact": "x"}, "define.alpha: nothing"),
        ("peak", {"define": {"a": 1, "b": "2*a"}}, "define.a: nothing"),
        ("peak", {"define": [1]}, "define: must be a mapping"),
        ("peak", {"base": "corner"}, "Give one of the two"),
        (None, {"base": "peek"}, "base: unknown problem 'peek'. Did you mean 'peak'"),
        (None, {"base": None}, "base: expected the name"),
        ("sector", {"define": {"angle": 270}}, "Use radians"),
        ("sector", {"mesh": {"diagonal": "falling"}}, "not made of squares"),
    ],
)
def test_bad_derivations(name, keys, message):
    with pytest.raises(InputError, match=message):
        Problem(name, **keys)


def test_a_problem_of_ones_own_may_have_spare_names_as_in_the_release():
    assert Problem(mesh=SQUARE, define={"spare": 1, "load": 2}, f="load").notices == [
        "define.spare: nothing in the problem uses it."
    ]
    assert Problem("peak", exact="x").notices == []


def test_a_case_file_as_the_base(tmp_path):
    (tmp_path / "in").mkdir()
    (tmp_path / "in/K.csv").write_text("4")
    (tmp_path / "in/rod.yaml").write_text("""problem:
  mesh: {domain: rectangle, bounds: [0, L, 0, 1], h: 0.5}
  define: {L: 1, hot: 10}
  grids: {K: {file: K.csv, bounds: [0, 9, 0, 9]}}
  A: K
  boundary: {left: {dirichlet: hot}, right: {dirichlet: 0}, default: {neumann: 0}}
  quantities: {q: {flux: left}}
""")
    case = tmp_path / "long.yaml"
    case.write_text("problem: {base: in/rod.yaml, define: {L: 2}, boundary: {right: {dirichlet: 4}}, mesh: {h: 1}}")
    result = solve(case, rtol=0.01, progress=False)
    assert (result.quantities["q"], result["n_elements"][0]) == (pytest.approx(4 * (10 - 4) / 2), 4)
    case.write_text("problem: {base: long.yaml}")
    with pytest.raises(InputError, match="is its own base"):
        read_case(case)


def test_built_in_names_in_any_letter_case():
    keys = {"solver": "Direct", "marking": "Dörfler", "stabilization": "INTERPOLANT", "tol": 0.5, "progress": False}
    ours = solve(Problem("LShape", mesh={"domain": "LShape", "diagonal": "Rising"}), **keys)
    assert ours["eta"][-1] == solve("lshape", solver="direct", tol=0.5, progress=False)["eta"][-1]
    assert (ours.case["solver"], ours.case["marking"]) == ("direct", "doerfler")
