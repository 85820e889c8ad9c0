"""Thin layers, and curves that touch."""

import numpy as np
import pytest
from helpers import FAULTS
from layered import film

from avem import Problem, solve


@pytest.mark.parametrize("thickness", [1e-3, 1e-4, 5e-6])
@pytest.mark.parametrize("power", [1, -1], ids=["poor", "good"])
def test_a_film_takes_few_unknowns(thickness, power):
    a = thickness**power
    problem = {"base": str(FAULTS / "thin_film" / "case.yaml"), "define": {"t": thickness}, "A": {"bulk": 1, "film": a}}
    result = solve(problem, progress=False)
    assert (result.status, result.notices, result["n_dofs"][-1] < 10_000) == ("done", [], True)
    assert abs(result.quantities["q"] - 1 / (1 - thickness + thickness / a)) <= result.error_bars["q"] < 1e-4


@pytest.mark.parametrize("is_heated", [False, True])
@pytest.mark.parametrize("a", [5e-6, 1, 100, 2e5])
def test_eta_and_the_bars_see_the_error_along_a_film(a, is_heated):
    problem, known = film(5e-6, a, is_heated)
    for order, rtol in ((1, 0.15), (2, 0.01), (3, 3e-3), (5, 1e-3)):
        result = solve(problem, order=order, rtol=rtol, progress=False)
        assert (result.status, result["energy_error"][-1] < 1.5 * rtol) == ("done", True)
        for name, value in known.items():
            assert abs(result.quantities[name] - value) <= result.error_bars[name], (order, name)


def test_a_slanted_film_that_ends_inside_acts_like_a_contact():
    t, line = 1e-5, [[-0.5, -0.3], [0.5, 0.2]]
    square, asked = {"rectangle": [-1, 1, -1, 1]}, {"quantities": {"q": {"value": [0.1, 0.5]}}}
    strip = {"polygon": [*line, *([x, y + t * 1.25**0.5] for x, y in line[::-1])], "region": "film"}
    layer = solve(asked | {"mesh": {"shapes": [square, strip]}, "A": {"film": 2 * t, "default": 1}, "dirichlet": "y"})
    boundary = {"joint": {"contact": 2}, "default": {"dirichlet": "y"}}
    contact = solve(asked | {"mesh": {"shapes": [square, {"line": line, "boundary": "joint"}]}, "boundary": boundary})
    assert layer["n_dofs"][-1] < 15_000
    assert abs(contact.quantities["q"] - 0.5) > 0.02
    assert layer.quantities["q"] == pytest.approx(contact.quantities["q"], abs=2e-5)


def test_a_stack_of_coatings_on_the_boundary_and_one_on_a_circle():
    tops = 1 + 1e-5 * np.array([3, 1, 0])
    shapes = [{"rectangle": [0, 2, 0, top], "region": name} for name, top in zip("abc", tops.tolist(), strict=True)]
    names = {"top": {"where": f"y == {tops[0]}"}, "base": {"where": "y == 0"}}
    boundary = {"top": {"dirichlet": 1}, "base": {"dirichlet": 0}, "default": {"neumann": 0}}
    problem = {"mesh": {"shapes": shapes, "boundaries": names}, "A": {"a": 1e-5, "b": 1e-6, "c": 1}}
    result = solve(problem | {"boundary": boundary, "quantities": {"q": {"flux": "top"}}}, progress=False)
    assert (result["n_elements"][0] < 1000, result.quantities["q"]) == (True, pytest.approx(2 / 13, rel=1e-8))

    shapes = [{"circle": [0, 0, 1]}, {"circle": [0, 0, 0.501], "region": "coat"}, {"circle": [0, 0, 0.5]}]
    problem = {"mesh": {"shapes": shapes}, "A": {"coat": 1e-3, "default": 1}, "f": 4}
    result = solve(problem | {"quantities": {"q": {"value": [0, 0]}}}, progress=False)
    assert result["n_elements"][0] < 1500
    assert abs(result.quantities["q"] - (1 + 999 * (0.501**2 - 0.25))) <= result.error_bars["q"] < 1e-4


def test_pipes_that_touch_a_wall_from_inside():
    result = solve(FAULTS / "pipes_at_wall" / "case.yaml", progress=False)
    assert (result.status, result.quantities["Ra"]) == ("done", pytest.approx(0.44352, abs=1e-5))


@pytest.mark.parametrize("radius", [0.05, 0.5, 0.9])
def test_a_circle_inside_another_keeps_its_area(radius):
    centre = (1 - radius) * np.array([0.6, 0.8])
    shapes = [{"circle": [0, 0, 2]}, {"circle": [0, 0, 1], "region": "a"}, {"circle": [*centre, radius], "region": "b"}]
    mesh = Problem(mesh={"shapes": shapes}).mesh
    for name, area in (("a", 1 - radius**2), ("b", radius**2)):
        is_in = np.isin(mesh.zone, mesh.origin.regions.tags_of[name])
        assert mesh.areas[is_in].sum() == pytest.approx(np.pi * area, rel=1e-9)


@pytest.mark.parametrize("a", [1e-4, 100, 1e4])
def test_fibres_that_touch(a):
    problem = {"base": str(FAULTS / "touching_circles" / "case.yaml"), "A": {"fibre": a, "default": 1}}
    rough, fine = (solve(problem, rtol=rtol, progress=False) for rtol in (1e-2, 1e-3))
    assert (fine.status, fine["n_dofs"][-1] < 15_000) == ("done", True)
    assert abs(rough.quantities["K"] - fine.quantities["K"]) <= rough.error_bars["K"]
