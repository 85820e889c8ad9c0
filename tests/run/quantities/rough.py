"""Random problems with corners, singular sources, and jumps that miss the first mesh, all solved in closed form.

A function returns the problem's keys, and for each quantity its keys and its value.
"""

import numpy as np

ELECTRODES = {"left": {"dirichlet": 0}, "right": {"dirichlet": 1}, "default": {"neumann": 0}}


def box(rng, cells):
    """A rectangle in any units, with the expressions of coordinates that run from 0 to 1 on it."""
    w, h = 10 ** rng.uniform(-3, 3) * rng.uniform(0.6, 1.6, 2)
    x0, y0 = rng.choice([0, 1]) * rng.uniform(-2, 2, 2) * w
    mesh = {"domain": "rectangle", "bounds": [x0, x0 + w, y0, y0 + h], "h": [w / cells, h / cells]}
    return {"mesh": mesh, "define": {"X": f"(x - {x0}) / {w}", "Y": f"(y - {y0}) / {h}"}}, w, h


def with_grid(keys, values, folder):
    np.savetxt(folder / "K.csv", values, delimiter=",")
    grid = {"file": str(folder / "K.csv"), "bounds": keys["mesh"]["bounds"]}
    return keys | {"grids": {"K": grid}}


def checkerboard(rng, folder):
    """By duality its flux is the root of the contrast. A is the tensor that makes the rectangle a square."""
    contrast, unit, n = 10 ** rng.uniform(1, 6), 10 ** rng.uniform(-4, 4), rng.choice([2, 2, 4])
    keys, w, h = box(rng, rng.choice([1, 3, 4]))
    dark, kind = f"sin({n}*pi*X) * sin({n}*pi*Y) > 0", rng.choice(["region", "expression", "grid", "unfollowed"])

    def tensor(a):
        return [[f"{unit * w / h} * {a}", 0], [0, f"{unit * h / w} * {a}"]]

    if kind == "region":
        keys["mesh"]["regions"] = {"dark": {"where": dark}}
        keys["A"] = {"dark": tensor(contrast), "default": tensor(1)}
    elif kind == "grid":
        keys = with_grid(keys, contrast ** (np.indices((n, n)).sum(axis=0) % 2), folder) | {"A": tensor("K")}
    else:
        keys["mesh"] |= {"follow": False, "h": [w, h]} if kind == "unfollowed" else {}
        keys["A"] = tensor(f"where({dark}, {contrast}, 1)")
    flux = unit * contrast**0.5
    return keys | {"boundary": ELECTRODES}, {"flux": ({"flux": "right"}, flux), "stored": ({"energy": "all"}, flux)}


def electrodes_at_interface(rng, folder):
    """A disc of two halves. Each electrode starts at an end of the interface, and the mirror in it gives the dual."""
    contrast, radius = 10 ** rng.uniform(1, 6), 10 ** rng.uniform(-3, 3)
    turn = rng.uniform(0, np.pi)
    define = {"s": f"x*cos({turn}) + y*sin({turn})", "t": f"y*cos({turn}) - x*sin({turn})"}
    names = {"hot": {"where": "s < 0 and t > 0"}, "cold": {"where": "s > 0 and t < 0"}}
    keys = {
        "define": define,
        "mesh": {"shapes": [{"circle": [0, 0, radius]}], "boundaries": names},
        "A": f"where(s < 0, {contrast}, 1)",
        "boundary": {"hot": {"dirichlet": 1}, "cold": {"dirichlet": 0}, "default": {"neumann": 0}},
    }
    return keys, {"flux": ({"flux": "hot"}, contrast**0.5)}


def singular_flux(rng, folder):
    """Through the bottom. Averaged over x, u is linear."""
    keys, w, h = box(rng, rng.choice([1, 4]))
    p, at, a = rng.uniform(0.1, 0.95), rng.choice([0, 1, 0.5, 0.375, rng.random()]), 10 ** rng.uniform(-4, 4)
    total = w * (at ** (1 - p) + (1 - at) ** (1 - p)) / (1 - p)
    boundary = {"bottom": {"neumann": f"abs(X - {at})^-{p}"}, "top": {"dirichlet": 0}, "default": {"neumann": 0}}
    known = {"flux": ({"flux": "top"}, -total), "mean": ({"mean": "all"}, total * h / (2 * a * w))}
    return keys | {"A": a, "boundary": boundary}, known


def point_source(rng, folder):
    """f = r^−p in a disc, or in a sector of it with the point at its tip."""
    p, radius, angle = rng.uniform(0.3, 1.9), 10 ** rng.uniform(-3, 3), rng.choice([2 * np.pi, rng.uniform(1, 5)])
    mesh = {"shapes": [{"circle": [0, 0, radius], "boundary": "arc"}]}
    if angle < 6:
        mesh, radius = {"domain": "sector", "angle": angle, "h": 1}, 1
    keys = {"mesh": mesh, "f": f"r^-{p}", "boundary": {"arc": {"dirichlet": 0}, "default": {"neumann": 0}}}
    return keys, {
        "flux": ({"flux": "arc"}, -angle * radius ** (2 - p) / (2 - p)),
        "value": ({"value": [0.4 * radius, 0.3 * radius]}, radius ** (2 - p) * (1 - 0.5 ** (2 - p)) / (2 - p) ** 2),
    }


def line_source(rng, folder):
    """f = |x|^−p between two electrodes."""
    (w, h), p, at = 10 ** rng.uniform(-3, 3) * rng.uniform(0.6, 1.6, 2), rng.uniform(0.1, 0.9), rng.choice([0, 0.5])
    keys = {"mesh": {"domain": "rectangle", "bounds": [-at * w, (1 - at) * w, 0, h], "h": [w / 2, h / 2]}}
    moment = ((1 - at) ** (2 - p) - at ** (2 - p)) / (2 - p) + at * (at ** (1 - p) + (1 - at) ** (1 - p)) / (1 - p)
    boundary = ELECTRODES | {"right": {"dirichlet": 0}}
    return keys | {"f": f"abs(x / {w})^-{p}", "boundary": boundary}, {"flux": ({"flux": "right"}, -w * h * moment)}


def layers(rng, folder):
    """In a row between two electrodes."""
    keys, w, h = box(rng, rng.choice([1, 3, 8]))
    kind = rng.choice(["region", "expression", "grid", "unfollowed", "function"])
    start = rng.uniform(0.1, 0.7)
    edges, a = np.array([0, start, start + 10 ** rng.uniform(-4, -0.7), 1]), 10 ** rng.uniform(-3, 3, 3)
    if kind == "region":
        keys["mesh"]["regions"] = {"in": {"where": f"{edges[1]} < X < {edges[2]}"}, "far": {"where": f"X > {edges[2]}"}}
        keys["A"] = {"default": a[0], "in": a[1], "far": a[2]}
    elif kind == "grid":
        edges, a = np.linspace(0, 1, 8), 10 ** rng.uniform(-3, 3, 7)
        keys = with_grid(keys, np.tile(a, (5, 1)), folder) | {"A": "K"}
    elif kind == "function":  # which can only be sampled, so its layer is wide
        edges[2], x0 = start + rng.uniform(0.05, 0.25), keys["mesh"]["bounds"][0]
        keys["A"] = lambda x, y: a[np.searchsorted(edges[1:-1], (x - x0) / w)]
    else:
        keys["mesh"]["follow"] = kind != "unfollowed"
        keys["A"] = f"where(X < {edges[1]}, {a[0]}, where(X < {edges[2]}, {a[1]}, {a[2]}))"

    # With a source that averages to 1 over Y, the mean of u over Y solves a problem in X alone.
    resistance, moment = (np.diff(edges) / a).sum(), (np.diff(edges**2) / (2 * a)).sum()
    source = rng.choice([0, 1]) / moment
    keys |= {"f": f"{source / w**2} * (1 + {rng.uniform(0, 9)} * cos(pi*Y))", "boundary": ELECTRODES}
    return keys, {"flux": ({"flux": "left"}, -h / w * (1 + source * moment) / resistance)}


def rings(rng, folder):
    """Around a wire, in a drawing that lacks them."""
    radii, a = np.cumsum([1, *rng.uniform(0.02, 1, 3)]) * 10 ** rng.uniform(-3, 3), 10 ** rng.uniform(-3, 3, 3)
    x, y = rng.uniform(-9, 9, 2) * radii[0]
    shapes = [{"circle": [x, y, radii[3]]}, {"circle": [x, y, radii[0]], "hole": True, "boundary": "wire"}]
    keys = {
        "define": {"d": f"hypot(x - {x}, y - {y})"},
        "mesh": {"shapes": shapes, "regions": {"coat": {"where": f"d < {radii[1]}"}}, "follow": rng.random() < 0.7},
        "A": {"coat": a[0], "default": f"where(d^2 < {radii[2] ** 2}, {a[1]}, {a[2]})"},
        "boundary": {"wire": {"dirichlet": 1}, "default": {"dirichlet": 0}},
    }
    return keys, {"flux": ({"flux": "wire"}, 2 * np.pi / (np.diff(np.log(radii)) / a).sum())}


def heater(rng, folder):
    """On a stretch of the bottom."""
    keys, _, h = box(rng, rng.choice([1, 3, 8]))
    start, width = rng.uniform(0.1, 0.6), 10 ** rng.uniform(-4, -0.5)
    keys["mesh"]["boundaries"] = {"heater": {"where": f"Y == 0 and abs(X - {start + width / 2}) < {width / 2}"}}
    keys["boundary"] = {"heater": {"neumann": 1}, "top": {"dirichlet": 0}, "default": {"neumann": 0}}
    return keys, {"mean": ({"mean": "all"}, width * h / 2)}


ROUGH = [checkerboard, electrodes_at_interface, singular_flux, point_source, line_source, layers, rings, heater]
