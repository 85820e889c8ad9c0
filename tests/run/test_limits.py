import numpy as np
import pytest
from helpers import SQUARE

from avem import solve


@pytest.mark.parametrize("limit", [384, 400, 2300, 5000])
def test_max_elements_stops_either_module_and_keeps_a_solution(limit):
    result = solve("paper", max_elements=limit, progress=False)
    assert result.status == "max_elements"
    assert f"max_elements = {limit}" in result.message
    assert limit / 2 < len(result["triangles"]) == result["n_elements"].max() <= limit
    assert np.hypot.reduce(result["element_eta"]) == pytest.approx(result["eta"][-1])
    assert result.evaluate(-0.5, 0) == pytest.approx(0.5 ** (2 / 3) * 3**0.5 / 2, abs=0.1)


@pytest.mark.parametrize(("sides", "place"), [(("left", "bottom"), "(0, 0)"), (("right", "top"), "(1, 1)")])
def test_a_jump_in_the_boundary_values_ends_at_the_limit_of_floating_point(sides, place):
    others = {"left", "right", "top", "bottom"} - set(sides)
    boundary = {sides[0]: {"dirichlet": 1}, sides[1]: {"dirichlet": 0}} | {side: {"neumann": 0} for side in others}
    result = solve({"mesh": SQUARE, "boundary": boundary}, tol=0.125, progress=False)
    assert f"jump at {place}" in result.notices[-1]
    assert result.status == "precision"
    assert place in result.message
    assert result.evaluate(0.5, 0.5) == pytest.approx(0.5, abs=0.05)


def test_a_tolerance_below_rounding_stops_at_once():
    result = solve({"mesh": SQUARE, "A": 3, "exact": "x/3 + y/7"}, tol=1e-30, progress=False)
    assert result.status == "precision"
    assert result["n_elements"][-1] < 1000
