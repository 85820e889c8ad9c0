import tracemalloc

import numpy as np
import pytest
from drawn import Drawn
from helpers import LOOPS, SQUARE
from known import KNOWN, asking, assert_within_bars, fin
from rough import ROUGH

from avem import solve

TOLERANCES = {
    1: [{"rtol": 0.5}, {"rtol": 0.15}],
    3: [{"rtol": 0.1}, {"rtol": 5e-3}],
    6: [{"rtol": 0.1}, {"rtol": 3e-4}],
}


@pytest.mark.parametrize("order", TOLERANCES)
@pytest.mark.parametrize("name", KNOWN)
def test_known_values_are_within_their_bars(name, order):
    for keys in TOLERANCES[order]:
        assert_within_bars(name, solve(asking(name), order=order, progress=False, **keys))


@pytest.mark.parametrize("name", ["L-shape, value", "fin", "coax", "insulated"])
@pytest.mark.parametrize(("order", "tol"), [(1, 0.1), (3, 0.01)])
def test_they_are_under_tol_too(name, order, tol):
    assert_within_bars(name, solve(asking(name), order=order, tol=tol, progress=False))


@pytest.mark.parametrize(
    ("loops", "tie"),
    [(LOOPS[:2], None), (LOOPS[2:], None), *((LOOPS, tie) for tie in ("periodic", "floating", "contact"))],
)
def test_bars_hold_on_random_problems_and_are_not_far_too_wide(loops, tie):
    ratios = []
    for seed in range(36):
        drawn, rng, order = Drawn(seed, tie), np.random.default_rng(seed), 1 + seed % 6
        keys = {"loop": rng.choice(loops), "solver": rng.choice(["multigrid", "direct"])}
        problem = drawn.keys | {"quantities": {name: keys for name, (keys, _) in drawn.known.items()}}
        result = solve(problem, order=order, rtol=10 ** -rng.uniform(0.3, order), progress=False, **keys)
        for name, (_, value) in drawn.known.items():
            error = abs(result.quantities[name] - value)
            assert error <= result.error_bars[name], (seed, name)
            ratios.append(error / result.error_bars[name])
    assert np.median(ratios) >= 1 / 300


@pytest.mark.parametrize("loops", [LOOPS[:2], LOOPS[2:]], ids=" ".join)
@pytest.mark.parametrize("draw", ROUGH)
def test_bars_hold_at_corners_singular_sources_and_jumps_whatever_the_status(draw, loops, tmp_path):
    for seed in range(12):
        rng, order = np.random.default_rng(seed), 1 + seed % 6
        problem, known = draw(rng, tmp_path)
        goal = {"rtol": 10 ** -rng.uniform(1, 4)} if rng.random() < 0.4 else {}
        keys = {"loop": rng.choice(loops), "order": order, "max_elements": 3000 // order}
        keys |= {} if goal else {"rtol": 10 ** -rng.uniform(0.3, min(order, 3))}
        problem["quantities"] = {name: quantity | goal for name, (quantity, _) in known.items()}
        result = solve(problem, progress=False, **keys)
        for name, (_, value) in known.items():
            assert abs(result.quantities[name] - value) <= result.error_bars[name], (seed, name)


@pytest.mark.parametrize("order", [1, 2, 3, 6])
def test_the_bar_holds_at_the_worst_singularity(order):
    problem = {"base": "kellogg", "quantities": {"q": {"value": [0.3, 0.55]}}}
    result = solve(problem, order=order, rtol=0.4, progress=False)
    tau, sigma = 0.1, -14.92256510455152
    exact = (
        np.hypot(0.3, 0.55) ** tau
        * np.cos((np.pi / 2 - sigma) * tau)
        * np.cos((np.arctan2(0.55, 0.3) - np.pi / 4) * tau)
    )
    assert result.error_bars["q"] / 30 < abs(result.quantities["q"] - exact) < result.error_bars["q"]


def test_a_flux_that_no_free_node_leads_to_is_not_called_exact():
    result = solve(fin(6) | {"quantities": {"q": {"flux": "right"}}}, order=1, rtol=0.3, progress=False)
    assert result.quantities["q"] == 0
    assert result.error_bars["q"] > 16 / (np.pi**3 * np.sinh(6 * np.pi))
    assert "add `rtol: 1e-3` to quantities.q" in result.notices[-1]


def test_cg_does_not_spoil_a_tiny_value():
    problem = fin(16, "sin(pi*y)", 0.25) | {"quantities": {"q": {"flux": "right"}}}
    result = solve(problem, order=6, rtol=1e-3, progress=False)
    assert abs(result.quantities["q"] + 2 / np.sinh(16 * np.pi)) < result.error_bars["q"] < 1e-25
    assert result["solver_iterations"][-1] > 0


@pytest.mark.parametrize("order", [1, 3, 6])
@pytest.mark.parametrize("solver", ["multigrid", "direct"])
def test_a_bar_covers_rounding(order, solver):
    """u is a polynomial with a large constant, at map coordinates."""
    mesh = {"domain": "rectangle", "bounds": [500000.1, 500001.1, 7e6, 7e6 + 1], "h": 0.25}
    known = {
        "flow": ({"flux": "left"}, -1),
        "stored": ({"energy": "all"}, 1),
        "middle": ({"mean": "all"}, 300.5),
        "probe": ({"value": [500000.4, 7e6 + 0.3]}, 300.3),
    }
    problem = {
        "mesh": mesh,
        "exact": "300 + (x - 500000.1)",
        "quantities": {name: keys for name, (keys, _) in known.items()},
    }
    result = solve(problem, order=order, rtol=0.01, solver=solver, progress=False)
    for name, (_, value) in known.items():
        assert abs(result.quantities[name] - value) <= result.error_bars[name] < 1e-6


def test_what_a_jump_makes_infinite_has_an_infinite_bar():
    mesh = SQUARE | {"regions": {"far": {"where": "x > 0.5"}}}
    quantities = {side: {"flux": side} for side in ("left", "top", "right", "all")}
    quantities |= {"stored": {"energy": "all"}, "afar": {"energy": "far"}, "ratio": {"formula": "right / top"}}
    problem = {"mesh": mesh, "boundary": {"left": {"dirichlet": 1}, "default": {"dirichlet": 0}}}
    result = solve(problem | {"quantities": quantities}, rtol=0.01, progress=False)
    infinite = {name: result.quantities[name] for name, bar in result.error_bars.items() if bar == np.inf}
    assert infinite == {"left": np.inf, "top": -np.inf, "stored": np.inf}
    assert result.quantities["ratio"] == 0
    assert any(notice.startswith("left, top, stored may have no finite") for notice in result.notices)


def test_many_bars_need_no_more_memory_than_a_few():
    def peak(count):
        quantities = {f"q{j}": {"value": [0.5, (j + 0.5) / count]} for j in range(count)}
        tracemalloc.start()
        solve({"mesh": SQUARE, "f": 1, "quantities": quantities}, order=1, rtol=0.05, progress=False)
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    peak(1)  # it may load kernels
    assert peak(40) < 1.2 * peak(3)


STRIP = {
    "mesh": {"domain": "square", "h": 0.5},
    "boundary": {"left": {"dirichlet": 1}, "right": {"dirichlet": 0}, "default": {"neumann": 0}},
}


STEEP_C = {"c": "where(x > 0.37, 1e6, 0)"}, 1 / 0.371
STEEP_A = {"A": "where(x > 0.37, 1000, 1)"}, 1 / (0.37 + 0.63 / 1000)


@pytest.mark.parametrize(
    ("data", "flux", "goal", "keys"),
    [(*STEEP_C, {}, {"rtol": 0.03}), (*STEEP_C, {"rtol": 0.05}, {}), (*STEEP_A, {"rtol": 0.05}, {})],
)
def test_a_jump_inside_elements_hides_no_error(data, flux, goal, keys):
    result = solve(
        STRIP | data | {"mesh": STRIP["mesh"] | {"follow": False}} | {"quantities": {"q": {"flux": "left"} | goal}},
        progress=False,
        **keys,
    )
    assert result.status == "done"
    assert abs(result.quantities["q"] - flux) < result.error_bars["q"]


@pytest.mark.parametrize("edge", [0.24, 0.2499, 0.37])
def test_a_sliver_of_a_poor_conductor_hides_no_error(edge):
    problem = STRIP | {
        "mesh": SQUARE,
        "A": lambda x, y: np.where(x > edge, 1e-4, 1),
        "quantities": {"q": {"flux": "left"}},
    }
    result = solve(problem, order=2, rtol=0.1, progress=False)
    assert abs(result.quantities["q"] - 1 / (edge + 1e4 * (1 - edge))) < result.error_bars["q"]


def test_a_spike_in_the_dirichlet_values_counts_in_their_mean():
    problem = STRIP | {"boundary": STRIP["boundary"] | {"left": {"dirichlet": "1 + exp(-((y - 0.3)/0.001)^2)"}}}
    result = solve(
        problem | {"quantities": {"q": {"mean": "left", "rtol": 1e-4}, "top": {"max": "all"}}}, progress=False
    )
    assert abs(result.quantities["q"] - 1 - 0.001 * np.pi**0.5) < result.error_bars["q"]
    assert abs(result.quantities["top"] - 2) < result.error_bars["top"]


def test_a_huge_alpha_leaves_the_flux_its_digits():
    problem = {"mesh": {"shapes": [{"circle": [0, 0, 1]}]}, "f": 1, "quantities": {"q": {"flux": "all"}}}
    result = solve(problem | {"boundary": {"default": {"robin": {"alpha": 1e12, "g": 0}}}}, rtol=0.01, progress=False)
    assert abs(result.quantities["q"] + np.pi) < result.error_bars["q"] < 1e-6
