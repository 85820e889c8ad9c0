"""The built-in domains: squares that are each cut in two, and a sector."""

from fractions import Fraction

import numpy as np

from avem_core.support.arrays import Floats
from avem_core.support.errors import InputError

from ..inputs.mesh_keys import MeshKeys, Shape
from .raw import RawMesh, check_size

_BOUNDS = {"square": (0, 1, 0, 1), "lshape": (-1, 1, -1, 1), "slit": (-1, 1, -1, 1)}


def grid(keys: MeshKeys, max_elements: int) -> RawMesh:
    x0, x1, y0, y1 = keys.bounds or _BOUNDS[str(keys.domain)]
    width, height = keys.cell
    check_size((1.5 if keys.domain == "lshape" else 2) * ((x1 - x0) / width) * ((y1 - y0) / height), max_elements)
    for side, h in zip((x1 - x0, y1 - y0) if keys.bounds else (1, 1), keys.cell, strict=True):
        count = max(1, round(min(side / h, 1e18)))
        if abs(side / h - count) > 1e-6 * count:
            raise InputError(f"h = {h:g} does not divide the length {side:g}. Try h: {side:g}/{count}.")
    nx, ny = round((x1 - x0) / width), round((y1 - y0) / height)
    row, column = np.mgrid[: ny + 1, : nx + 1]
    points = np.column_stack([_lines(x0, x1, nx)[column.ravel()], _lines(y0, y1, ny)[row.ravel()]])
    node = row * (nx + 1) + column
    squares = np.stack([node[:-1, :-1], node[:-1, 1:], node[1:, 1:], node[1:, :-1]], axis=-1)
    lines = {"left": [node[:, 0]], "right": [node[:, -1]], "bottom": [node[0]], "top": [node[-1]]}
    inside, i, j = np.ones((ny, nx), bool), nx // 2, ny // 2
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


def sector(angle: float, h: float) -> MeshKeys:
    """The unit disk from phi = 0 to the angle, as shapes."""
    rim = [(2 * np.cos(phi), 2 * np.sin(phi)) for phi in np.linspace(angle, 2 * np.pi, 5)[:-1]]
    disk = Shape.model_validate({"circle": (0, 0, 1), "boundary": "arc"})
    wedge = Shape.model_validate({"polygon": [(0, 0), *rim, (2, 0)], "hole": True, "boundary": "sides"})
    return MeshKeys.model_validate({"shapes": [disk, wedge], "h": h})


def _lines(low: float, high: float, n: int) -> Floats:
    """Rounded once, from the bounds as they were typed, so that a test such as x >= 0.9 holds on its line."""
    start, end = Fraction(str(low)), Fraction(str(high))
    return np.array([float(start + (end - start) * k / n) for k in range(n + 1)])
