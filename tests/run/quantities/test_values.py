import numpy as np
import pandas as pd
import pytest
from helpers import SQUARE, solves

from avem import InputError, Problem, load, solve
from avem.cli import main
from avem.support.digits import with_bar
from avem.support.names import TAKEN

SIDES = ("left", "right", "bottom", "top")
E = np.e
# u = exp(x) cos(y), A = 2 and c = 3, worked by hand.
KNOWN = {
    "probe": ({"value": [0.3, 0.7]}, E**0.3 * np.cos(0.7)),
    "left": ({"flux": "left"}, -2 * np.sin(1)),
    "right": ({"flux": "right"}, 2 * E * np.sin(1)),
    "top": ({"flux": "top"}, -2 * (E - 1) * np.sin(1)),
    "total": ({"integral": "all"}, (E - 1) * np.sin(1)),
    "in half": ({"mean": "half"}, 2 * (E**0.5 - 1) * np.sin(1)),
    "on right": ({"mean": "right"}, E * np.sin(1)),
    "stored": ({"energy": "all"}, (E * E - 1) / 2 * (2 + 3 * (0.5 + np.sin(2) / 4))),
}
PROBLEM = {
    "mesh": SQUARE | {"regions": {"half": {"where": "x < 0.5"}}},
    "A": 2,
    "c": 3,
    "exact": "exp(x)*cos(y)",
    "boundary": {"bottom": {"neumann": 0}, "top": {"robin": {"alpha": "1 + x", "g": "exact"}}},
    "quantities": {name: keys for name, (keys, _) in KNOWN.items()},
}


@pytest.mark.parametrize(
    ("keys", "accuracy"), [({"tol": 0.1}, 1e-3), ({"order": 2, "tol": 1e-3}, 1e-6), ({"rtol": 1e-5}, 1e-7)]
)
def test_each_kind_against_hand_worked_values(keys, accuracy):
    result = solve(PROBLEM, progress=False, **keys)
    assert result.quantities == pytest.approx({name: value for name, (_, value) in KNOWN.items()}, rel=accuracy)
    assert result.quantities["probe"] == pytest.approx(result.evaluate(0.3, 0.7), rel=1e-13)


@pytest.mark.parametrize(("order", "rtol"), [(1, 0.01), (2, 1e-4)])
def test_a_flux_converges_at_twice_the_rate(order, rtol):
    steps = solves(solve(PROBLEM, order=order, rtol=rtol, loop="two_step", progress=False))
    assert steps.energy_error.iloc[0] > 10 * steps.energy_error.iloc[-1]
    assert (np.abs(steps.right / KNOWN["right"][1] - 1) < 5 * steps.energy_error**2).all()


@pytest.mark.parametrize("order", [1, 2, 4])
def test_fluxes_balance_the_sources_and_two_dirichlet_sides_share_their_corner(order):
    quantities = {side: {"flux": side} for side in (*SIDES, "all")} | {"total": {"integral": "all"}}
    boundary = {"left": {"dirichlet": "y"}, "bottom": {"dirichlet": "-2*x"}, "right": {"neumann": "y"}}
    boundary["top"] = {"robin": {"alpha": 3, "g": 1}}
    problem = {"mesh": SQUARE, "A": [["2 + x", 0.5], [0.5, 1]], "c": 5, "f": "6*x", "boundary": boundary}
    steps = solves(solve(problem | {"quantities": quantities}, order=order, rtol=0.1**order, progress=False))
    assert steps[list(SIDES)].sum(axis=1).values == pytest.approx(steps["all"].values, abs=1e-12)
    assert (steps["all"] - 5 * steps.total).values == pytest.approx(-3, abs=1e-6)
    plane = solve({"mesh": SQUARE, "exact": "y - 2*x", "quantities": quantities}, order=order).quantities
    assert [plane[side] for side in SIDES] == pytest.approx([2, -2, -1, 1])


def test_they_are_printed_with_their_bars_and_kept(tmp_path, capsys):
    asked = "{Wärme: {flux: all}, mid: {value: [1/2, 0.5]}}"
    text = f"problem:\n  mesh: {{domain: square}}\n  f: 1\n  quantities: {asked}\nrtol: 1e-3"
    (tmp_path / "case.yaml").write_text(text, "utf-8")
    assert main(["run", str(tmp_path / "case.yaml"), "--out", str(tmp_path)]) == 0
    history, printed = pd.read_csv(tmp_path / "history.csv"), capsys.readouterr().out
    last, bar = history[["mid", "mid_error_bar"]].iloc[-1]
    assert f"mid = {with_bar(last, bar)}\n" in printed
    assert load(tmp_path).error_bars["mid"] == pytest.approx(bar, rel=1e-12)
    assert abs(last - 0.0736713533) < bar < 1e-4
    assert load(tmp_path).quantities == pytest.approx({"Wärme": -1, "mid": 0.0736713533}, rel=1e-5)


@pytest.mark.parametrize(
    ("quantities", "message"),
    [
        ({"q": {"value": [2, 0]}}, r"quantities.q: the point \(2, 0\) is outside"),
        ({"q": {"flux": "rigth"}}, "Did you mean 'right'"),
        ({"q": {"integral": "left"}}, "unknown region 'left'"),
        ({"q": {"flux": "left", "mean": "left"}}, "give one of"),
        ({"q": {"value": 0.5}}, "expected a point"),
        ({"eta": {"integral": "all"}}, "quantities.eta: the results use this name"),
        ({"q": {"min": "lft"}}, "Did you mean 'left'"),
        ({"q": {"rtol": 0.1}}, "give one of"),
        ({"q": {"mean": "all", "rtol": 0}}, "quantities.q: rtol: must be greater than 0"),
        ({"q": {"mean": "all", "rtol": 6}}, "For six digits, write 1e-6"),
        ({"q": {"mean": "all", "atol": None}}, "atol: this key has no value"),
        ({"q": {"formula": "2*p"}}, "quantities.q: formula: unknown name 'p'"),
        ({"q": {"formula": "x"}}, "depends on the place"),
        ({"q": {"formula": "p"}, "p": {"formula": "q"}}, "goes in a circle"),
    ],
)
def test_bad_quantities(quantities, message):
    with pytest.raises(InputError, match=message):
        Problem(mesh=SQUARE, quantities=quantities)


def test_no_quantity_can_take_a_stored_name():
    dataset = solve({"mesh": {"shapes": [{"circle": [0, 0, 1]}]}, "f": 1}, rtol=0.5).dataset
    assert {*dataset.variables, *dataset.dims} <= TAKEN


@pytest.mark.parametrize("contrast", [1, 1e4, 1e6])
def test_two_materials_share_the_flux_at_a_dirichlet_node(contrast):
    """In both, u = cosh 3(1 − x) / cosh 3."""
    shapes = [{"rectangle": [0, 1, 0, 0.3], "region": "a"}, {"rectangle": [0, 1, 0.3, 1], "region": "b"}]
    names = {"of_a": {"segment": [[0, 0], [0, 0.3]]}, "of_b": {"segment": [[0, 0.3], [0, 1]]}}
    keys = {
        "mesh": {"shapes": shapes, "boundaries": names},
        "A": {"a": contrast, "b": 1},
        "c": {"a": 9 * contrast, "b": 9},
        "boundary": {"of_a": {"dirichlet": 1}, "of_b": {"dirichlet": 1}, "default": {"neumann": 0}},
        "quantities": {"weak": {"flux": "of_b"}},
    }
    assert solve(keys, rtol=1e-3, progress=False).quantities["weak"] == pytest.approx(2.1 * np.tanh(3), rel=2e-3)


@pytest.mark.parametrize("order", [1, 3])
def test_a_value_on_the_slit_is_that_of_the_upper_lip(order):
    boundary = {"top": {"dirichlet": 1}, "bottom": {"dirichlet": -1}, "default": {"neumann": 0}}
    keys = {"mesh": {"domain": "slit"}, "boundary": boundary, "quantities": {"at": {"value": [0.4, 0]}}}
    result = solve(keys, order=order, rtol=0.1, progress=False)
    upper, lower = result.evaluate(0.4, [1e-9, -1e-9])
    assert upper > 0.5 > -0.5 > lower
    assert [result.quantities["at"], *result.evaluate(0.4, [0.0, -0.0])] == pytest.approx([upper, upper, lower])
    assert result.evaluate(0.5, [1e-17, -1e-17]) == pytest.approx(result.evaluate(0.5, [0.0, -0.0]))


@pytest.mark.parametrize("order", [2, 3, 6])
def test_extremes_of_a_parabola_are_found_with_their_places(order):
    quantities = {"peak": {"max": "all"}, "on_top": {"max": "top"}, "low": {"min": "half"}}
    exact = "7 - (x - 0.3123)^2 - (x - 0.3123)*(y - 0.6) - 3*(y - 0.6)^2"
    result = solve({"mesh": PROBLEM["mesh"], "exact": exact, "quantities": quantities}, order=order, solver="direct")
    known = {"peak": (7, 0.3123, 0.6), "on_top": (6.56, 0.1123, 1), "low": (5.92 - 0.3123 * 0.9123, 0, 0)}
    for name, figures in known.items():
        assert [result[name + end][-1] for end in ("", "_x", "_y")] == pytest.approx(figures, abs=1e-10)
    assert "at (0.3123, 0.6)" in str(result)


def test_a_formula_uses_constants_and_other_formulas_in_any_order():
    more = {"twice": {"formula": "2*net"}, "net": {"formula": "(left + right) / width"}}
    problem = PROBLEM | {"define": {"width": 4}, "quantities": more | PROBLEM["quantities"]}
    result = solve(problem, rtol=1e-3, progress=False)
    values, bars = result.quantities, result.error_bars
    assert list(values)[:2] == ["twice", "net"]
    assert values["twice"] == pytest.approx((values["left"] + values["right"]) / 2, rel=1e-14)
    assert bars["twice"] == pytest.approx((bars["left"] + bars["right"]) / 2, rel=1e-6)
    assert not result.notices
    with pytest.raises(InputError, match="left is both a quantity and a constant"):
        Problem(**problem | {"define": {"width": 4, "left": 1}})


def test_a_quantity_may_have_the_name_of_a_bar(tmp_path):
    quantities = {"q": {"integral": "all"}, "q_error_bar": {"flux": "all"}}
    solve({"mesh": SQUARE, "f": 1, "quantities": quantities}, rtol=0.01).save(tmp_path)
    result = load(tmp_path)
    assert result.quantities["q_error_bar"] == pytest.approx(-1)
    assert 0 < result.error_bars["q"] == result["q_error_bar_"][-1] < 1e-4


@pytest.mark.parametrize(
    ("value", "bar", "text"),
    [
        (18.25376, 0.0231, "18.254 ± 0.024"),
        (18.25376, 0.0996, "18.25 ± 0.10"),
        (-10288.43, 7.21, "-10288.4 ± 7.3"),
        (123456789.0, 4321.0, "1.234568e+08 ± 4.4e+03"),
        (3.83758798e-7, 3.75e-15, "3.837587980e-07 ± 3.8e-15"),
        (0.39269906, 3.1e-7, "0.39269906 ± 3.1e-07"),
        (-1e-12, 0.5, "0.00 ± 0.50"),
        (0.0, 0.0, "0 ± 0"),
        (6.5432, np.inf, "6.5 ± inf"),
        (1 / 3, np.nan, "0.33333333"),
    ],
)
def test_no_more_digits_than_the_bar_supports(value, bar, text):
    assert with_bar(value, bar) == text
