"""Problems with tied sides, and their known answers."""

import numpy as np

FIBRE = 2.4290421921769  # by Rayleigh's multipole series
SIDES = {"left": [[0, 0], [0, 1]], "right": [[1, 0], [1, 1]], "bottom": [[0, 0], [1, 0]], "top": [[0, 1], [1, 1]]}
NAMES = {name: {"segment": ends} for name, ends in SIDES.items()}
PERIODIC = {"right": {"periodic": {"with": "left", "jump": 1}}, "top": {"periodic": "bottom"}}
INSULATED = {"default": {"neumann": 0}}


def cell(*inclusions, contrast=10, **more):
    shapes = [{"rectangle": [0, 1, 0, 1], "region": "matrix"}, *(shape | {"region": "fibre"} for shape in inclusions)]
    return {
        "mesh": {"shapes": shapes, "boundaries": NAMES},
        "A": {"fibre": contrast, "matrix": 1},
        "boundary": PERIODIC,
        "level": 0,
        "quantities": {"q": {"flux": "right"}},
    } | more


def square(x, y):
    return {"rectangle": [x - 0.25, x + 0.25, y - 0.25, y + 0.25]}


LAMINATE = cell({"polygon": [[0, 0], [1, 1], [0.5, 1], [0, 0.5]]}, {"polygon": [[0.5, 0], [1, 0], [1, 0.5]]})
WEDGE = {
    "mesh": {
        "shapes": [
            {"circle": [0, 0, 2]},
            {"circle": [0, 0, 1], "hole": True},
            {"polygon": [[0, 0], [3, "3*sqrt(3)"], [-3, 3], [-3, -3], [3, -3], [3, 0]], "hole": True},
        ],
        "boundaries": {
            "start": {"segment": [[1, 0], [2, 0]]},
            "end": {"segment": [[0.5, "sqrt(3)/2"], [1, "sqrt(3)"]]},
        },
    },
    "boundary": {
        "end": {"periodic": {"with": "start", "sign": -1}},
        "default": {"dirichlet": "r^3 * cos(3*phi + 1)"},
    },
}
SHIELD = {
    "mesh": {
        "shapes": [
            {"circle": [0, 0, 5], "boundary": "outer"},
            {"circle": [0, 0, 3], "hole": True, "boundary": "ring"},
            {"circle": [0, 0, 2], "boundary": "ring"},
            {"circle": [0, 0, 1], "hole": True, "boundary": "inner"},
        ]
    },
    "boundary": {"outer": {"dirichlet": 0}, "inner": {"dirichlet": 1}, "ring": {"floating": 0}},
}
WELL = {
    "mesh": {"shapes": [{"circle": [0, 0, 100]}, {"circle": [0, 0, 0.1], "hole": True, "boundary": "well"}]},
    "boundary": {"well": {"floating": 3}, "default": {"dirichlet": 0}},
}
JOINT = {
    "mesh": {
        "shapes": [{"rectangle": [0, 1, 0, 1], "region": "b"}, {"rectangle": [0, 0.3, 0, 1], "region": "a"}],
        "boundaries": NAMES | {"joint": {"between": ["a", "b"]}},
    },
    "A": {"a": 2, "b": 1},
    "boundary": {"left": {"dirichlet": 1}, "right": {"dirichlet": 0}, "joint": {"contact": 4}} | INSULATED,
}
COATED = {
    "mesh": {
        "shapes": [{"circle": [0, 0, 1], "region": "matrix"}, {"circle": [0, 0, 0.5], "region": "fibre"}],
        "boundaries": {"coat": {"between": ["fibre", "matrix"]}},
    },
    "A": {"fibre": 10, "matrix": 1},
    "boundary": {"coat": {"contact": 4}, "default": {"dirichlet": "x"}},
}

KNOWN = {
    "square": (cell(square(0.5, 0.5)), {"flux": "right"}, np.sqrt(31 / 13)),
    "square, across a corner": (cell(square(0.1, 0.87)), {"flux": "right"}, np.sqrt(31 / 13)),
    "square, at a side": (cell(square(0.25, 0.4)), {"flux": "right"}, np.sqrt(31 / 13)),
    "fibre": (cell({"circle": [0.5, 0.5, 0.4]}), {"flux": "right"}, FIBRE),
    "fibre, across the sides": (cell({"circle": [0.2, 0.93, 0.4]}), {"flux": "left"}, -FIBRE),
    "laminate, right": (LAMINATE, {"flux": "right"}, (11 / 2 + 20 / 11) / 2),
    "laminate, top": (LAMINATE, {"flux": "top"}, (11 / 2 - 20 / 11) / 2),
    "sector, value": (WEDGE, {"value": [1.3, 0.6]}, (np.exp(1j) * (1.3 + 0.6j) ** 3).real),
    "sector, flux": (WEDGE, {"flux": "start"}, 7 * np.sin(1)),
    "shield, value": (SHIELD, {"mean": "ring"}, np.log(5 / 3) / np.log(10 / 3)),
    "shield, flux": (SHIELD, {"flux": "inner"}, 2 * np.pi / np.log(10 / 3)),
    "well": (WELL, {"mean": "well"}, 3 * np.log(1000) / 2 / np.pi),
    "joint, left": (JOINT, {"flux": "left"}, 1 / 1.1),
    "joint, through": (JOINT, {"flux": "joint"}, -1 / 1.1),
    "coated fibre": (COATED, {"value": [0.75, 0]}, 32 / 45),
}


def asking(name, **tolerance):
    problem, quantity, _ = KNOWN[name]
    return problem | {"quantities": {"q": quantity | tolerance}}
