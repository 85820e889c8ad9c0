"""Problems whose quantity `q` is known, each with that value and how far the value itself may be off."""

import numpy as np
from helpers import fibre


def segment(x0, y0, x1, y1):
    return {"segment": [[x0, y0], [x1, y1]]}


def fin(length, on_left="y*(1 - y)", h=1):
    mesh = {"domain": "rectangle", "bounds": [0, length, 0, 1], "h": h}
    return {"mesh": mesh, "boundary": {"left": {"dirichlet": on_left}, "default": {"dirichlet": 0}}}


SIAM = {
    "mesh": {"domain": "rectangle", "bounds": [-5, 5, -0.5, 0.5], "h": 1},
    "boundary": {"left": {"dirichlet": 1}, "right": {"dirichlet": 1}, "default": {"dirichlet": 0}},
}
FOAM = {
    "mesh": {
        "shapes": [{"rectangle": [0, 0.1, -0.1, 0], "region": "copper"}, {"rectangle": [0, 0.1, 0, 0.1]}],
        "boundaries": {
            "hot": segment(0, -0.1, 0, 0),
            "cold": segment(0.1, -0.1, 0.1, 0),
            "lid": segment(0, 0.1, 0.05, 0.1),
        },
    },
    "A": {"copper": 400, "default": 0.03},
    "boundary": {
        "hot": {"dirichlet": 100},
        "cold": {"dirichlet": 0},
        "lid": {"dirichlet": 20},
        "default": {"neumann": 0},
    },
}
TWO_BODIES = {
    "mesh": {"shapes": [{"rectangle": [0, 1, 0, 1], "region": "one"}, {"rectangle": [2, 3, 0, 1]}]},
    "f": {"one": 1000, "default": 1},
}
SHARED_NODE = {
    "mesh": {
        "shapes": [{"rectangle": [0, 1, -1, 0], "region": "below"}, {"rectangle": [0, 1, 0, 1]}],
        "boundaries": {"upper": segment(0, 0, 0, 1)},
    },
    "A": {"below": 1e4, "default": 1},
    "dirichlet": "exp(x)*cos(y)",
}
COAX = {
    "mesh": {"shapes": [{"circle": [0, 0, 1.75]}, {"circle": [0, 0, 0.5], "hole": True, "boundary": "core"}]},
    "boundary": {"core": {"dirichlet": 1}, "default": {"dirichlet": 0}},
}
CYLINDER = {
    "mesh": {"domain": "rectangle", "bounds": [0.05, 0.1, 0, 0.1], "h": 0.05},
    "symmetry": "axial",
    "A": 15,
    "boundary": {"left": {"dirichlet": 100}, "right": {"robin": {"alpha": 50, "g": 1000}}, "default": {"neumann": 0}},
}
INSULATED = {
    "mesh": {"domain": "square"},
    "f": "cos(pi*x)*cos(pi*y)",
    "boundary": {"default": {"neumann": 0}},
    "level": 0,
}
WELL = {"mesh": {"domain": "square", "h": 0.25}, "f": "1 + exp(-((x - 0.31)^2 + (y - 0.67)^2)/1e-8) / (pi*1e-8)"}

MISLEADING = {
    "SIAM": (SIAM, {"value": [0, 0]}, 3.8375879792512261e-7, 0),
    "L-shape, value": ({"base": "lshape"}, {"value": [-0.7, 0.63]}, 0.086623135, 1e-9),
    "L-shape, integral": ({"base": "lshape"}, {"integral": "all"}, 0.2140758026865, 1e-13),
    "fin": (fin(6), {"flux": "right"}, -16 / (np.pi**3 * np.sinh(6 * np.pi)), 0),
    "foam, value": (FOAM, {"value": [0.1, 0.1]}, 29.608256, 1e-6),
    "foam, flux": (FOAM, {"flux": "lid"}, -0.78068653, 1e-8),
    "two bodies": (TWO_BODIES, {"value": [2.5, 0.5]}, 0.0736713533, 1e-10),
    "shared node": (SHARED_NODE, {"flux": "upper"}, -np.sin(1), 0),
}
KNOWN = MISLEADING | {
    "coax": (COAX, {"flux": "core"}, 2 * np.pi / np.log(3.5), 0),
    "fibre": (fibre(), {"energy": "all"}, 2.4290421921769, 1e-13),
    "close fibres": (fibre(0.495, 100), {"flux": "right"}, 15.545683380323, 1e-12),
    "disk": ({"mesh": {"shapes": [{"circle": [0, 0, 1]}]}, "f": 1}, {"integral": "all"}, np.pi / 8, 0),
    "cylinder, flux": (CYLINDER, {"flux": "left"}, 204.157105038, 1e-9),
    "cylinder, mean": (CYLINDER, {"mean": "all"}, 100 - 204.157105038 / (3 * np.pi) * (4 * np.log(2) / 3 - 0.5), 1e-10),
    "insulated": (INSULATED, {"max": "all"}, 1 / (2 * np.pi**2), 0),
    "well": (WELL, {"flux": "all"}, -2, 0),
}


def asking(name, **tolerance):
    problem, quantity, *_ = KNOWN[name]
    return problem | {"quantities": {"q": quantity | tolerance}}


def assert_within_bars(name, result):
    """At each solve that has one."""
    *_, value, doubt = KNOWN[name]
    has_bar = ~np.isnan(bars := result["q_error_bar"])
    assert has_bar[-1]
    assert (np.abs(result["q"] - value)[has_bar] <= bars[has_bar] + doubt).all()
