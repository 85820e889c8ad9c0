"""`symmetry: axial` and `level`, on cases with known answers."""

import numpy as np
import pytest
from helpers import SQUARE, solves

from avem import InputError, Problem, solve

INSULATED = {"default": {"neumann": 0}}
HALF = {"rectangle": [-9, 0, -9, 9], "hole": True}
SHELL = [{"circle": [0, 0, 2], "boundary": "outer"}, {"circle": [0, 0, 1], "hole": True, "boundary": "inner"}, HALF]
ROD = {"domain": "rectangle", "bounds": [0, 1, 0, 2], "h": 0.5}


def test_a_hollow_cylinder():
    problem = {
        "symmetry": "axial",
        "mesh": {"domain": "rectangle", "bounds": [0.05, 0.1, 0, 0.1], "h": 0.05},
        "A": 15,
        "boundary": {"left": {"dirichlet": 100}, "right": {"robin": {"alpha": 50, "g": 1000}}} | INSULATED,
        "quantities": {"heat": {"flux": "left"}, "mean": {"mean": "all"}, "end": {"mean": "top"}},
    }
    mean = 100 - 204.157105038 / (3 * np.pi) * (4 * np.log(2) / 3 - 0.5)
    known = {"heat": 204.157105038, "mean": mean, "end": mean}
    assert solve(problem, rtol=1e-4).quantities == pytest.approx(known, rel=1e-7)


def test_nafems_cylinder():
    names = {"heated": {"segment": [[0.02, 0.04], [0.02, 0.1]]}, "inner": {"segment": [[0.02, 0], [0.02, 0.14]]}}
    problem = {
        "symmetry": "axial",
        "mesh": {"shapes": [{"rectangle": [0.02, 0.1, 0, 0.14]}], "boundaries": names},
        "A": 52,
        "boundary": {"heated": {"neumann": 5e5}, "inner": {"neumann": 0}, "default": {"dirichlet": 273.15}},
        "quantities": {"T": {"value": [0.04, 0.04]}},
    }
    assert solve(problem, rtol=1e-5).quantities["T"] == pytest.approx(332.97051392, rel=1e-6)


def test_a_spherical_shell():
    """u = 2/ρ − 1 at the distance ρ from the centre."""
    problem = {
        "symmetry": "axial",
        "mesh": {"shapes": SHELL},
        "boundary": {"inner": {"dirichlet": 1}, "outer": {"dirichlet": 0}},
    }
    asked = {
        "flux": {"flux": "inner"},
        "energy": {"energy": "all"},
        "mean": {"mean": "all"},
        "pole": {"value": [0, 1.5]},
    }
    result = solve(problem | {"quantities": asked}, order=4, rtol=1e-6)
    assert not result.notices
    assert list(result.quantities.values()) == pytest.approx([8 * np.pi, 8 * np.pi, 2 / 7, 1 / 3], rel=1e-6)


@pytest.mark.parametrize("keys", [{"tol": 0.25, "eps0": 8}, {"order": 2, "tol": 0.002}, {"rtol": 1e-6, "order": 3}])
def test_the_source_of_an_exact_solution_and_the_axis_need_no_more_keys(keys):
    problem = {"symmetry": "axial", "mesh": ROD, "A": "2 + y", "c": 1, "exact": "cos(2*x) * sin(y)"}
    result = solve(problem | {"boundary": {"right": {"neumann": "exact"}, "default": {"dirichlet": "exact"}}}, **keys)
    assert (result.status, result.notices) == ("done", [])
    ends = solves(result).groupby("k").last().query("n_dofs > 300")  # the slope of a single pass varies widely
    slope = np.polyfit(np.log(ends.n_dofs), np.log(ends.h1_error), 1)[0]
    assert slope == pytest.approx(-result.case["order"] / 2, rel=0.1)
    assert Problem(symmetry="axial", mesh=ROD, exact="1 - x^2", f=4).mesh
    with pytest.raises(InputError, match="f: it contradicts `exact`"):
        Problem(symmetry="axial", mesh=ROD, exact="1 - x^2", f=2)


def test_what_misleads_about_revolution():
    with pytest.raises(InputError, match=r"symmetry: x is the radius, but the domain reaches \(-2"):
        Problem(symmetry="axial", mesh={"shapes": SHELL[:2]})
    with pytest.raises(InputError, match="symmetry: must be 'plane' or 'axial'"):
        Problem(symmetry="cylindrical", mesh=ROD)
    for keys in ({"define": {"d": "r"}, "f": "d"}, {"mesh": ROD | {"regions": {"core": {"where": "r < 0.5"}}}}):
        with pytest.raises(InputError, match=r"uses r, .* Write x for the distance from the axis"):
            Problem(**{"symmetry": "axial", "mesh": ROD} | keys)
    assert not Problem(symmetry="axial", mesh=ROD, f="hypot(x, y)").notices
    others = {side: {"dirichlet": 0} for side in ("right", "top", "bottom")}
    for name in ("left", "default"):
        with pytest.raises(InputError, match=f"boundary.{name}: it covers only the axis"):
            Problem(symmetry="axial", mesh=ROD, boundary=others | {name: {"dirichlet": 1}})


def test_the_axis_has_no_mean_no_flux_and_no_hold():
    with pytest.raises(InputError, match=r"quantities\.m: this boundary lies on the axis"):
        Problem(symmetry="axial", mesh=ROD, quantities={"m": {"mean": "left"}})
    assert solve({"symmetry": "axial", "mesh": ROD, "f": 1, "quantities": {"q": {"flux": "left"}}})["q"][-1] == 0
    with pytest.raises(InputError, match=r"exact: it has a flux of .* through the axis"):
        Problem(symmetry="axial", mesh=ROD, exact="x*y")
    with pytest.raises(InputError, match=r"no unique solution.*on the axis holds nothing"):
        Problem(symmetry="axial", mesh=ROD, boundary={"left": {"dirichlet": 0}} | INSULATED)


@pytest.mark.parametrize("radius", [1, 1e-9])
def test_a_charged_disc_in_a_confocal_spheroid(radius):
    shapes = [{"ellipse": [0, 0, 5**0.5 * radius, 2 * radius]}]
    shapes += [{"rectangle": [radius * side for side in HALF["rectangle"]], "hole": True}]
    shapes += [{"line": [[0, 0], [radius, 0]], "boundary": "disc"}]
    problem = {"symmetry": "axial", "mesh": {"shapes": shapes}, "quantities": {"q": {"flux": "disc"}}}
    result = solve(problem | {"boundary": {"disc": {"dirichlet": 1}, "default": {"dirichlet": 0}}}, rtol=1e-3)
    assert result.quantities["q"] / radius == pytest.approx(4 * np.pi / np.arctan(2), rel=1e-6)


@pytest.mark.parametrize(("symmetry", "mean"), [("plane", 1 / 3), ("axial", 1 / 2)])
def test_a_level_that_is_not_the_mean_of_exact_is_refused(symmetry, mean):
    keys = {"symmetry": symmetry, "mesh": ROD, "exact": "x^2", "boundary": {"default": {"neumann": "exact"}}}
    assert not Problem(**keys, level=mean).notices
    with pytest.raises(InputError, match=f"`exact` has a mean of about {mean:.6g}"):
        Problem(**keys, level=0)


@pytest.mark.parametrize(
    ("keys", "accuracy"),
    [
        ({"order": 4, "rtol": 1e-5}, 1e-6),
        ({"tol": 0.005}, 1e-3),
        ({"rtol": 1e-4, "solver": "direct", "loop": "one_step"}, 1e-4),
    ],
)
@pytest.mark.parametrize("level", [0, -3])
def test_a_level_fixes_a_problem_without_dirichlet_sides(keys, accuracy, level):
    result = solve({"mesh": SQUARE, "f": "cos(pi*x) * cos(pi*y)", "boundary": INSULATED, "level": level}, **keys)
    x, y = np.random.default_rng(0).random((2, 50))
    assert (result.status, result.notices) == ("done", [])
    found = (result.evaluate(x, y) - level) * 2 * np.pi**2
    assert found == pytest.approx(np.cos(np.pi * x) * np.cos(np.pi * y), abs=accuracy)


def test_each_loose_body_gets_the_level_and_a_held_one_does_not():
    """In the ball, u = 7.3 − ρ²/2 has the mean 7."""
    shapes = [{"circle": [0, 0, 1], "region": "ball", "boundary": "skin"}, HALF]
    shapes += [{"rectangle": [2, 3, 0, 1], "boundary": "held"}, {"rectangle": [4, 5, 0, 1]}]
    problem = {"symmetry": "axial", "mesh": {"shapes": shapes}, "f": {"ball": 3, "default": 0}, "level": 7}
    result = solve(problem | {"boundary": {"skin": {"neumann": -1}, "held": {"dirichlet": 2}} | INSULATED}, rtol=1e-5)
    assert result.evaluate([0, 0.6, 2.5, 4.5], [0, 0.8, 0.5, 0.5]) == pytest.approx([7.3, 6.8, 2, 7], rel=1e-6)


def test_sources_that_do_not_balance_are_refused_with_their_sum():
    def wells(share):
        well = "1e8 * exp(-1e8*((x - {})^2 + (y - 0.37)^2))".format
        return Problem(mesh=SQUARE, f=f"{well(0.21)} - {share} * {well(0.83)}", boundary=INSULATED, level=0)

    with pytest.raises(InputError, match=r"level: the sources do not balance .* ∫f \+ ∫g = 0.75\."):
        Problem(mesh=SQUARE, f=1, boundary={"top": {"neumann": "-x/2"}} | INSULATED, level=0)
    with pytest.raises(InputError, match=r"∫f \+ ∫g = 0.03142"):
        wells(0.99)
    assert not any("balance" in notice for notice in solve(wells(1), rtol=0.01).notices)
    with pytest.raises(InputError, match=r"no unique solution.*`level: 0`"):
        Problem(mesh=SQUARE, boundary=INSULATED)
    assert "`level` has no effect" in Problem(mesh=SQUARE, level=0).notices[0]
