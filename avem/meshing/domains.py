"""The built-in domains: squares that are each cut in two, and a sector."""

import math
from fractions import Fraction
from itertools import pairwise
from typing import Any

import numpy as np

from avem_core.support.arrays import Floats
from avem_core.support.errors import InputError

from ..inputs.mesh_keys import MeshKeys
from .raw import RawMesh, check_size
from .seams import blur_of

_BOUNDS = {"square": (0, 1, 0, 1), "lshape": (-1, 1, -1, 1), "slit": (-1, 1, -1, 1)}


def grid(keys: MeshKeys, max_elements: int, through: list[Floats] | None = None) -> RawMesh:
    """`through` has the x and the y of lines that it must have. Between them, its cells are at most as large as h."""
    x0, x1, y0, y1 = keys.bounds or _BOUNDS[str(keys.domain)]
    width, height = keys.cell
    share = 1.5 if keys.domain == "lshape" else 2  # elements for each cell
    check_size(share * ((x1 - x0) / width) * ((y1 - y0) / height), max_elements)
    for side, h in zip((x1 - x0, y1 - y0) if keys.bounds else (1, 1), keys.cell, strict=True):
        count = max(1, round(min(side / h, 1e18)))
        if abs(side / h - count) > 1e-6 * count:
            raise InputError(f"h = {h:g} does not divide the length {side:g}. Try h: {side:g}/{count}.")
    middle, blur = [0.0] * (keys.domain in ("lshape", "slit")), blur_of(np.array([[x0, x1], [y0, y1]]))
    xs, ys = (
        _lines([low, *middle, high], wanted, h, blur)
        for low, high, wanted, h in zip((x0, y0), (x1, y1), through or np.empty((2, 0)), keys.cell, strict=True)
    )
    nx, ny = len(xs) - 1, len(ys) - 1
    check_size(share * nx * ny, max_elements)
    row, column = np.mgrid[: ny + 1, : nx + 1]
    points = np.column_stack([xs[column.ravel()], ys[row.ravel()]])
    node = row * (nx + 1) + column
    squares = np.stack([node[:-1, :-1], node[:-1, 1:], node[1:, 1:], node[1:, :-1]], axis=-1)
    lines = {"left": [node[:, 0]], "right": [node[:, -1]], "bottom": [node[0]], "top": [node[-1]]}
    inside, i, j = np.ones((ny, nx), bool), xs.searchsorted(0), ys.searchsorted(0)
    if keys.domain == "lshape":
        inside[:j, i:] = False
        lines |= {"right": [node[j:, -1]], "bottom": [node[0, : i + 1]], "notch": [node[: j + 1, i], node[j, i:]]}
    elif keys.domain == "slit":
        lip = np.append(node[j, i], len(points) + np.arange(nx - i))  # the lower lip has nodes of its own
        points = np.concatenate([points, points[node[j, i + 1 :]]])
        squares[j - 1, i:, 3], squares[j - 1, i:, 2] = lip[:-1], lip[1:]
        lines |= {"right": [np.append(node[:j, -1], lip[-1]), node[j:, -1]], "slit": [lip, node[j, i:]]}

    even = ((row + column) % 2 == 0)[:-1, :-1]
    rises = {"rising": inside, "falling": ~inside, "checker_rising": even, "checker_falling": ~even}[keys.diagonal]
    halves = np.where(rises[..., None], squares[..., [0, 1, 2, 0, 2, 3]], squares[..., [0, 1, 3, 1, 2, 3]])
    boundaries = {
        name: np.concatenate([np.column_stack([run[:-1], run[1:]]) for run in runs]) for name, runs in lines.items()
    }
    return RawMesh(points, halves[inside].reshape(-1, 3), boundaries=boundaries)


def as_shapes(keys: MeshKeys) -> MeshKeys:
    """A drawing of the same domain, with the same names."""
    if keys.shapes:
        return keys
    shapes = _sector(keys.angle) if keys.angle else _outline(keys)
    h = math.sqrt(math.prod(keys.h)) if isinstance(keys.h, tuple) else keys.h
    return MeshKeys.model_validate({"shapes": shapes, "h": h, "boundaries": keys.boundaries})


def _sector(angle: float) -> list[dict[str, Any]]:
    """The unit disk from phi = 0 to the angle."""
    rim = [(2 * np.cos(phi), 2 * np.sin(phi)) for phi in np.linspace(angle, 2 * np.pi, 5)[:-1]]
    return [
        {"circle": (0, 0, 1), "boundary": "arc"},
        {"polygon": [(0, 0), *rim, (2, 0)], "hole": True, "boundary": "sides"},
    ]


def _outline(keys: MeshKeys) -> list[dict[str, Any]]:
    """Of a domain of squares. A line along the boundary only names it."""
    x0, x1, y0, y1 = bounds = keys.bounds or _BOUNDS[str(keys.domain)]
    areas: list[dict[str, Any]] = [{"rectangle": bounds}]
    lines = {"left": [(x0, y0), (x0, y1)], "right": [(x1, y0), (x1, y1)]}
    lines |= {"bottom": [(x0, y0), (x1, y0)], "top": [(x0, y1), (x1, y1)]}
    if keys.domain == "lshape":
        areas.append({"rectangle": (0, x1, y0, 0), "hole": True, "boundary": "notch"})
    elif keys.domain == "slit":
        lines["slit"] = [(0, 0), (x1, 0)]
    return areas + [{"line": line, "boundary": name} for name, line in lines.items()]


def _lines(fixed: list[float], wanted: Floats, h: float, blur: float) -> Floats:
    """The fixed coordinates, those of the wanted ones that lie apart between them, and steps of at most h."""
    wanted = np.sort(wanted[(fixed[0] < wanted) & (wanted < fixed[-1])])
    is_apart = (np.diff(wanted, prepend=-np.inf) > 4 * blur) & (np.abs(wanted[:, None] - fixed) > 4 * blur).all(axis=1)
    stops = sorted([*fixed, *wanted[is_apart].tolist()])
    steps = (_steps(low, high, _count((high - low) / h)) for low, high in pairwise(stops))
    return np.array([stops[0], *(step for part in steps for step in part)], float)


def _count(steps: float) -> int:
    """Rounded up, unless it is whole to the digits typed."""
    return round(steps) if abs(steps - round(steps)) <= 1e-6 * round(steps) else math.ceil(steps)


def _steps(low: float, high: float, n: int) -> list[float]:
    """Rounded once, from the bounds as they were typed, so that a test such as x >= 0.9 holds on its line."""
    start, end = Fraction(str(low)), Fraction(str(high))
    return [float(start + (end - start) * k / n) for k in range(1, n + 1)]
