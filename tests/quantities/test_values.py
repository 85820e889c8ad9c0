import numpy as np
import pandas as pd
import pytest
from helpers import SQUARE, solves

from avem import InputError, Problem, load, solve
from avem.cli import main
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
    steps = solves(solve(PROBLEM, order=order, rtol=rtol, progress=False))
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


def test_they_are_printed_with_their_change_and_kept(tmp_path, capsys):
    asked = "{Wärme: {flux: all}, mid: {value: [1/2, 0.5]}}"
    text = f"problem:\n  mesh: {{domain: square}}\n  f: 1\n  quantities: {asked}\nrtol: 1e-3"
    (tmp_path / "case.yaml").write_text(text, "utf-8")
    assert main(["run", str(tmp_path / "case.yaml"), "--out", str(tmp_path)]) == 0
    history, printed = pd.read_csv(tmp_path / "history.csv"), capsys.readouterr().out
    before, last = history.dropna(subset="mid").groupby("k").mid.last().iloc[-2:]
    assert f"mid = {last:.8g}  (changed by {last - before:.2g} in the last pass)" in printed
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
