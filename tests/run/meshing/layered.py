"""A film across the unit square, with an exact solution that varies along it."""

import numpy as np

LOW, WAVE = 0.4, 5.0


def film(thickness, a, is_heated):
    """u = sin(5x + 1) Y(y). Y is linear in each layer if that is heated; else it solves Y″ = 25 Y."""
    rate, starts, conductivities = 1e-3 if is_heated else WAVE, [0, LOW, LOW + thickness, 1], [1, a, 1]
    value, flux, exact, tops = 1.0, 0.5, {}, []
    for name, start, end, own in zip(["below", "film", "above"], starts, starts[1:], conductivities, strict=False):
        slope, d = flux / own / rate, f"{rate}*(y - {start!r})"
        exact[name] = f"sin({WAVE}*x + 1) * ({value!r}*cosh({d}) + {slope!r}*sinh({d}))"
        c, s = float(np.cosh(rate * (end - start))), float(np.sinh(rate * (end - start)))
        value, flux = value * c + slope * s, own * rate * (value * s + slope * c)
        tops.append(value)
    shapes = [
        {"rectangle": [0, 1, 0, 1], "region": "above"},
        {"rectangle": [0, 1, 0, LOW], "region": "below"},
        {"rectangle": [0, 1, LOW, LOW + thickness], "region": "film"},
    ]
    problem = {
        "mesh": {"shapes": shapes, "boundaries": {"top": {"segment": [[0, 1], [1, 1]]}}},
        "A": {"film": a, "default": 1},
        "exact": exact,
        "boundary": {"top": {"neumann": "exact"}},
        "quantities": {"top_mean": {"mean": "top"}, "on_film": {"value": [0.55, LOW]}},
    }
    return problem, {
        "top_mean": tops[2] * (np.cos(1) - np.cos(WAVE + 1)) / WAVE,
        "on_film": tops[0] * np.sin(0.55 * WAVE + 1),
    }
