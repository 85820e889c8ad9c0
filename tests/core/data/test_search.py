"""No feature of an expression can hide."""

import numpy as np
import pytest
from helpers import SQUARE, other_notices

from avem import solve
from avem.inputs.graph import FUNCTIONS, OPERATIONS
from avem.inputs.intervals import bounds

BUMPS = {  # each has the integral s²
    "gauss": "exp(-d^2/s^2) / pi",
    "disc": "(d < s) / pi",
    "cone": "max(0, 1 - d/s) * 3/pi",
    "cone of abs": "(1 - d/s + abs(1 - d/s)) * 1.5/pi",
    "rational": "2/pi / (1 + (d/s)^2)^3",
    "box": "where(a - s < x < a + s and abs(y - b) < s, 0.25, 0)",
}


@pytest.mark.parametrize("name", sorted(OPERATIONS))
def test_bounds_hold_every_value(name):
    rng, count = np.random.default_rng(0), FUNCTIONS[name][0] if name in FUNCTIONS else 1 if name == "not" else 2
    for number in (None, 2.0, -3.0, 0.75):
        low = np.round(rng.normal(0, 16, (count, 1, 500))) / 8 + 0.0
        high = low + rng.choice([0, 0.125, 1, 8], low.shape)
        given = [(a[0], b[0]) for a, b in zip(low, high, strict=True)]
        points = list(low + (high - low) * rng.random((count, 50, 500)))
        if number and count > 1:
            given[-1], points[-1] = (np.float64(number),) * 2, number
        elif name == "^":  # a negative base has real powers at whole exponents only
            points[0] = np.where(points[0] < 0, np.nan, points[0])
        with np.errstate(all="ignore"):
            (least, most), values = bounds(name, *given), OPERATIONS[name](*points)
            slack = 1e-9 * (1 + np.abs(values))
            assert ((least - slack <= values) & (values <= most + slack))[np.isfinite(values)].all()
            # Bounds of ±∞ would hold too. On boxes that are points, they must be the value.
            is_point = np.all([np.broadcast_to(a == b, 500) for a, b in given], axis=0) & np.isfinite(values[0])
            assert is_point.any()
            assert np.mean(np.abs(most - least)[is_point] <= slack[0, is_point]) > 0.9


@pytest.mark.parametrize("seed", range(12))
def test_a_bump_of_random_place_and_width_is_always_found(seed):
    rng, kind = np.random.default_rng(seed), list(BUMPS)[seed % len(BUMPS)]
    a, b = (0.25, 0.5) if seed == 6 else rng.uniform(0.1, 0.9, 2)
    define = {"a": a, "b": b, "s": 10 ** rng.uniform(-10, -3), "d": "hypot(x - a, y - b)"}
    problem = {"mesh": SQUARE, "define": define, "f": f"30*sin(2*pi*x) + {BUMPS[kind]} / s^2"}
    keys = {"rtol": 0.05, "order": 2} if seed % 4 else {"tol": 0.25}
    result = solve(problem | {"quantities": {"out": {"flux": "all"}}}, progress=False, **keys)
    assert result.status == "done"
    assert result.quantities["out"] == pytest.approx(-1, abs=1.5 * 0.05 if seed % 4 else 0.1)
    assert "budget" not in " ".join(result.notices)


@pytest.mark.parametrize("keys", [{"tol": 0.25}, {"rtol": 0.01}])
def test_narrow_boundary_data_are_found(keys):
    flux = {"neumann": "exp(-((x - 0.31)/1e-8)^2) / (1e-8*sqrt(pi))"}
    problem = {"mesh": SQUARE, "boundary": {"bottom": flux, "default": {"dirichlet": 0}}}
    result = solve(problem | {"quantities": {"out": {"flux": "default"}}}, progress=False, **keys)
    assert result.quantities["out"] == pytest.approx(-1, abs=0.05)


def test_a_smooth_thin_wall_is_resolved():
    # ∫dx/A = 1 + √π, and the wall holds the share √π of it.
    walls = {"left": {"dirichlet": 0}, "right": {"dirichlet": 1}, "default": {"neumann": 0}}
    strip = {"domain": "rectangle", "bounds": [0, 1, 0, 0.0625], "h": 0.0625}
    problem = {"mesh": strip, "A": "1 / (1 + 1000*exp(-((x - 0.37)/1e-3)^2))", "boundary": walls}
    result = solve(problem, rtol=0.02, progress=False)
    assert result.evaluate(0.2, 0.03) == pytest.approx(0.2 / (1 + np.pi**0.5), rel=2e-3)


def test_a_wall_past_the_budget_is_located():
    problem = {"mesh": SQUARE | {"follow": False}, "A": "where(abs(x - 0.3) < 1e-9, 1e-12, 1)", "f": 1}
    result = solve(problem, rtol=0.1, max_elements=40)
    assert any("budget near (0.3" in notice or "budget near (0.29" in notice for notice in result.notices)


@pytest.mark.parametrize(
    "f",
    [
        "sin(x)^2 + cos(x)^2",
        "1/(1 + exp(-300*(x - 0.4)))",
        "where(x > y, 1, 2) + abs(x - 0.3)",
        "r^(-1/2) * exp(-200*r^2)",
        "1/cosh(40*(x - 0.3))^2",
        "log(x) + mod(3*x + y, 1)",
        "(x^2 + y^2)/r^2 + (x == 0.3)",
    ],
)
def test_what_hides_nothing_gets_no_notice(f):
    assert solve({"mesh": SQUARE, "f": f}, rtol=0.03, progress=False).notices == []


def test_callables_keep_the_fine_sample_under_rtol():
    def f(x, y):
        return np.exp(-((x - 0.51) ** 2 + (y - 0.117) ** 2) / 0.002**2) / (np.pi * 0.002**2)

    result = solve({"mesh": {"domain": "square", "h": 0.5}, "f": f, "quantities": {"out": {"flux": "all"}}}, rtol=0.02)
    assert result.quantities["out"] == pytest.approx(-1, abs=0.01)


@pytest.mark.parametrize(("level", "rate", "rtol"), [(0, 1e-20, 0.05), (50, 1e-6, 0.05), (0, 1, 0.0625)])
@pytest.mark.parametrize("kind", ["gauss", "disc"])
def test_a_narrow_source_that_alone_drives_the_solution(kind, level, rate, rtol):
    problem = {"mesh": {"domain": "rectangle", "bounds": [0, 4000, 0, 4000], "h": 1000}, "A": 1e-3}
    problem |= {"define": {"s": 0.15, "d": "hypot(x - 1240, y - 1720)"}, "f": f"{rate} * {BUMPS[kind]} / s^2"}
    problem |= {"boundary": {"top": {"dirichlet": level}, "default": {"neumann": 0}}}
    result = solve(problem | {"quantities": {"out": {"flux": "top"}}}, order=2, rtol=rtol, progress=False)
    assert result.quantities["out"] / rate == pytest.approx(-1, abs=1.5 * rtol)
    assert abs(result.quantities["out"] + rate) < result.error_bars["out"]
    assert other_notices(result) == []
