"""The loops in the energy norm, on cases with known answers."""

import numpy as np
import pytest
from helpers import MESHES, ROOT, SQUARE, other_notices, solves

from avem import InputError, Problem, solve
from avem.inputs.case import read_case
from avem.inputs.problem_keys import built_in_names

EXAMPLES = ROOT / "config/examples"
INSULATED = {"default": {"neumann": 0}}


def example(name, **keys):
    result = solve(EXAMPLES / f"{name}.yaml", progress=False, **keys)
    assert result.status == "done"
    return result


def test_nafems_t4():
    result = example("t4")
    assert result.quantities == {"probe": pytest.approx(18.25376, abs=0.002), "heat": pytest.approx(10287.95, rel=1e-4)}
    assert (result["n_elements"][-1] < 5000, result.notices) == (True, [])


def test_iso_10211_case_2():
    *temperatures, heat = (result := example("iso_10211_2")).quantities.values()
    reference = [7.0642, 0.7613, 7.897, 6.272, 0.8275, 16.4079, 16.3336, 16.7672, 18.3337]
    assert temperatures == pytest.approx(reference, abs=0.005)
    assert heat == pytest.approx(9.4914, rel=1e-4)
    assert (result["n_elements"][-1] < 5000, result.notices) == (True, [])


@pytest.mark.parametrize("order", [1, 3])
def test_iso_10211_case_1_whose_values_jump(order):
    result = example("iso_10211_1", order=order, rtol=1e-3 if order > 1 else 0.03)
    x, y, n = np.meshgrid(np.arange(1, 5), np.arange(1, 8), np.arange(1, 200, 2) * np.pi)
    exact = (80 / n * np.sin(n * x / 8) * np.sinh(n * y / 8) / np.sinh(n)).sum(axis=2)
    assert result.evaluate(x[..., 0], y[..., 0]) == pytest.approx(exact, abs=0.01)


def test_a_jump_in_the_middle_of_a_side():
    result = solve({"mesh": SQUARE, "dirichlet": "300 + atan2(y, x - 0.3)/pi"}, rtol=1e-3, progress=False)
    assert (result.status, result.notices) == ("done", [])
    assert result.evaluate(0.4, 0.1) == pytest.approx(300.25, abs=1e-4)


def test_the_well():
    result = example("well")
    assert list(result.quantities.values()) == pytest.approx([89.3359, 92.9894, 96.5453], abs=0.05)


def test_the_wall_is_located():
    problem = read_case(EXAMPLES / "well.yaml")[0] | {"f": 0, "A": "where(abs(x - 502110) < 0.5, 1e-9, 1e-5)"}
    problem["mesh"] |= {"follow": False}
    for keys in ({"rtol": 1e-3}, {"tol": 0.125}):
        notices = " ".join(solve(problem, max_elements=3000, progress=False, **keys).notices)
        assert "(502109." in notices or "(502110" in notices


def test_the_reaction_layer():
    result = solve({"mesh": {"domain": "square"}, "A": 1e-6, "c": 1, "f": 1}, rtol=0.01, progress=False)
    assert result.evaluate(0.001, 0.5) == pytest.approx(0.63212, rel=0.01)
    assert result["u"].max() < 1.01


def test_the_battery():
    assert example("battery").quantities["total"] == pytest.approx(21718.27, rel=1e-3)


def test_the_capacitor_from_shapes_and_from_a_second_order_file():
    exact = 100 * 8.85e-12 * 2 * np.pi / np.log(3.5)
    assert example("capacitor").quantities["charge"] == pytest.approx(exact, rel=1e-4)
    problem = read_case(EXAMPLES / "capacitor.yaml")[0] | {"mesh": {"file": MESHES / "coax_order2.msh"}}
    assert solve(problem, rtol=1e-3, progress=False).quantities["charge"] == pytest.approx(exact, rel=1e-3)


@pytest.mark.parametrize(("order", "rtol"), [(1, 0.02), (2, 5e-4)])
def test_a_meshed_circular_inclusion_converges_optimally(order, rtol):
    shapes = [{"rectangle": [-1, 1, -1, 1], "region": "out"}, {"circle": [0, 0, 0.5], "region": "in"}]
    exact = {"in": "2*x/11", "out": "x*(1 - 9/11*0.25/r^2)"}
    problem = {"mesh": {"shapes": shapes}, "A": {"in": 10, "out": 1}, "exact": exact, "f": 0}
    steps = solves(solve(problem, order=order, rtol=rtol, loop="two_step")).query("n_dofs > n_dofs.max() / 10")
    for column in ("eta", "energy_error"):
        assert np.polyfit(np.log(steps.n_dofs), np.log(steps[column]), 1)[0] == pytest.approx(-order / 2, rel=0.08)


@pytest.mark.parametrize(("order", "rtol"), [(1, 0.1), (2, 0.01), (3, 0.001)])
@pytest.mark.parametrize("name", sorted(set(built_in_names()) - {"sector", "lshape"}))
def test_the_true_error_is_near_rtol(name, order, rtol):
    rtol = {"kellogg": 0.2 / order**2, "anisotropic": rtol / 2 ** (order - 1)}.get(name, rtol / (1 + (order == 1)))
    result = solve(name, order=order, rtol=rtol, progress=False)
    assert (result.status, result.notices) == ("done", [])
    assert result["n_elements"][-1] > result["n_elements"][0]
    assert rtol / 10 <= result["energy_error"][-1] <= 1.5 * rtol


def rescaled(length=1.0, A=1.0, u=1.0, shift=0.0):
    """One problem with every kind of datum, in other units."""
    units = {"L": length, "K": A, "U": u, "m": shift * u, "X": "x/L", "Y": "y/L"}
    return {
        "mesh": {"domain": "rectangle", "bounds": [0, 2 * length, 0, length], "h": length / 2},
        "define": units | {"react": "K/L^2 * 30*(1 + Y)", "alpha": "K/L * (2 + sin(3*Y))"},
        "A": [["K*(2 + sin(2*X))", "0.3*K"], ["0.3*K", "K"]],
        "c": "react",
        "f": "K*U/L^2 * 200*exp(-40*((X - 0.6)^2 + (Y - 0.4)^2)) + react*m",
        "boundary": {
            "left": {"dirichlet": "m + U*cos(4*Y)"},
            "right": {"robin": {"alpha": "alpha", "g": "alpha*(m + U*exp(Y))"}},
            "default": {"neumann": "K*U/L * sin(5*X)"},
        },
        "quantities": {"heat": {"flux": "left"}},
    }


@pytest.mark.parametrize(("order", "rtol"), [(1, 0.15), (3, 1e-3)])
def test_units_and_a_shift_change_nothing(order, rtol):
    plain, rng = solve(rescaled(), order=order, rtol=rtol, progress=False), np.random.default_rng(order)
    for powers in [(12, -12, 12), (-12, 12, -12), (-12, -12, 12), *rng.uniform(-12, 12, (3, 3))]:
        length, A, u = 10.0 ** np.array(powers)
        result = solve(rescaled(length, A, u, 10 ** rng.uniform(0, 5)), order=order, rtol=rtol, progress=False)
        assert (result.status, other_notices(result)) == ("done", [])
        assert result["n_elements"][-1] == pytest.approx(plain["n_elements"][-1], rel=0.05)
        assert result.quantities["heat"] / A / u == pytest.approx(plain.quantities["heat"], rel=rtol**2 * 10)


@pytest.mark.parametrize("order", [1, 3])
@pytest.mark.parametrize("keys", [{}, {"dirichlet": 293.15}, {"c": "1 + x", "f": "5*(1 + x)", "boundary": INSULATED}])
def test_a_constant_solution_is_done_at_once(keys, order):
    result = solve({"mesh": SQUARE} | keys, order=order, rtol=1e-6, progress=False)
    assert (result.status, result["n_elements"][-1]) == ("done", 32)


@pytest.mark.parametrize("order", [1, 2])
def test_a_first_mesh_without_unknowns(order):
    result = solve({"mesh": {"domain": "square", "h": 1}, "f": 1e-9}, order=order, rtol=0.1, progress=False)
    assert result.evaluate(0.5, 0.5) == pytest.approx(0.0736713e-9, rel=0.01)


@pytest.mark.parametrize("order", [1, 2])
def test_a_jump_of_a_inside_elements_converges_and_gets_a_notice(order):
    A = "where(r < 0.43, 10, 1)"
    problem = {"mesh": {"domain": "rectangle", "bounds": [-1, 1, -1, 1], "h": 0.25, "follow": False}, "A": A, "f": 0}
    problem["exact"] = "where(r < 0.43, 2*x/11, x*(1 - 9/11*0.43^2/r^2))"
    result = solve(problem, order=order, rtol=0.1, progress=False)
    assert (result.status, "A jumps by 9 at" in result.notices[-1]) == ("done", True)
    assert 0.02 < result["energy_error"][-1] < 0.15


def test_the_keys(tmp_path):
    result = solve("lshape", rtol=0.3)
    assert (result.case["order"], result["k"][-1], result["eta"][-1] <= 0.3) == (3, 1, True)
    assert np.array_equal(solve(**result.case)["u"], result["u"])
    (tmp_path / "case.yaml").write_text("problem: lshape\ntol: 0.5\neps0: 2")
    assert solve(tmp_path / "case.yaml", rtol=0.3).case == result.case
    for keys, message in [
        ({"tol": 0.1}, "rtol takes the place of tol"),
        ({"eps0": 1}, "of eps0"),
        ({"rtol": 1}, "rtol: "),
    ]:
        with pytest.raises(InputError, match=message):
            solve("lshape", **{"rtol": 0.01} | keys)
    assert solve(Problem("corner"), rtol=1e-14, max_elements=500).status == "max_elements"


@pytest.mark.parametrize("alpha", [1e3, 1e9])
def test_a_large_alpha_between_two_ambient_values_is_no_large_solution(alpha):
    boundary = INSULATED | {side: {"robin": {"alpha": alpha, "g": "exact"}} for side in ("left", "right")}
    problem = {"mesh": {"domain": "square", "h": 1}, "exact": "x + sin(3*pi*x)/3", "boundary": boundary}
    result = solve(problem, rtol=1e-3, progress=False)
    assert result["h1_error"][-1] < 2e-3
    assert result["energy_error"][-1] > result["h1_error"][-1] / 3


def test_parts_with_other_ambient_values_do_not_hide_each_others_error():
    shapes = [{"rectangle": [0, 1, 0, 1], "boundary": "a"}, {"rectangle": [2, 3, 0, 1], "boundary": "b"}]
    boundary = {"a": {"robin": {"alpha": 1e6, "g": 0}}, "b": {"robin": {"alpha": 1e6, "g": 1e7}}}
    result = solve({"mesh": {"shapes": shapes}, "f": 1, "boundary": boundary}, rtol=1e-3, progress=False)
    assert result.evaluate([0.5, 2.5], 0.5) == pytest.approx([0.0736714, 10.0736714], abs=1e-4)


def test_a_constant_solution_on_a_disc_has_the_discs_area():
    problem = {"mesh": {"shapes": [{"circle": [0, 0, 1]}]}, "dirichlet": 1, "quantities": {"area": {"integral": "all"}}}
    assert solve(problem, rtol=1e-3).quantities["area"] == pytest.approx(np.pi, rel=1e-3)


@pytest.mark.parametrize("h", [1, 0.25])
def test_a_jump_is_spread_over_a_share_of_the_room_that_it_has(h):
    """Halfway along a strip, the far side is nearer than the ends. By symmetry, u is 1/4 in the middle."""
    mesh = {"domain": "rectangle", "bounds": [-200, 200, 0, 1], "h": [20 * h, h]}
    keys = {
        "mesh": mesh,
        "boundary": {"bottom": {"dirichlet": "x > 0"}, "top": {"dirichlet": 0}, "default": {"neumann": 0}},
    }
    result = solve(keys, rtol=0.002, progress=False)
    x = np.array([-0.1, 0, 0.1, 1])
    assert result.evaluate(x, 0.5) == pytest.approx(np.arctan(np.exp(np.pi * x)) / np.pi, abs=5e-4)
