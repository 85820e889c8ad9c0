"""A shape that leaves a periodic cell through one side comes back in through the other."""

from itertools import product
from typing import Any

import numpy as np
import shapely

from avem_core.support.arrays import Floats

from ..inputs.mesh_keys import Shape
from .gaps import figure_of

SLIGHT = 1e-9  # of a shape's area or length


def sticks_out(shapes: list[Shape]) -> bool:
    """Whether any does, from a first shape that can be a cell."""
    figures = _figures(shapes)
    return bool(shapes[0].corners) and not shapely.covers(figures[0], figures[1:]).all()


def wrapped(shapes: list[Shape], sides: Floats, shifts: Floats) -> list[Shape] | None:
    """With a copy after each that crosses the periodic `sides` of the first. None if there is no such shape."""
    origin, figures, found, crosses = _origin(shapes), _figures(shapes), [shapes[0]], False
    cell, rim = figures[0], shapely.multilinestrings(sides - origin)
    moves = np.array([steps for steps in product((0, 1, -1), repeat=len(shifts)) if any(steps)]) @ shifts
    for k, shape in enumerate(shapes[1:], 1):
        found.append(shape)
        holes = [figures[j] for j in range(k + 1, len(shapes)) if shapes[j].hole and not shape.hole]
        outside = figures[k].difference(shapely.union_all([cell, *holes]))
        size = shapely.length if shape.line else shapely.area
        least = SLIGHT * size(figures[k])
        if min(size(outside), size(figures[k].intersection(cell))) <= least or not outside.dwithin(
            rim, SLIGHT * cell.length
        ):
            continue
        crosses = True
        for copy in (_moved(shape, move) for move in moves):
            alike = [_figure(other, origin) for other in [*found[1:], *shapes[k + 1 :]] if _is_alike(other, shape)]
            drawn = shapely.union_all(alike).buffer(SLIGHT * cell.length)
            found += [copy] * bool(size(_figure(copy, origin).intersection(cell).difference(drawn)) > least / 1e3)
    return found if crosses else None


def _origin(shapes: list[Shape]) -> Floats:
    return np.array((shapes[0].corners or [(0, 0)])[0])


def _figures(shapes: list[Shape]) -> list[Any]:
    return [_figure(shape, _origin(shapes)) for shape in shapes]


def _figure(shape: Shape, origin: Floats) -> Any:
    return shapely.make_valid(figure_of(shape, origin))  # the drawing reports a polygon that crosses itself


def _is_alike(a: Shape, b: Shape) -> bool:
    return (a.region, a.hole, a.boundary, bool(a.line)) == (b.region, b.hole, b.boundary, bool(b.line))


def _moved(shape: Shape, move: Floats) -> Shape:
    kind = "ellipse" if shape.oval else "line" if shape.line else "polygon"
    place = np.add(shape.oval, [*move, 0, 0]) if shape.oval else np.add(shape.line or shape.corners or [], move)
    return Shape.model_validate(
        {kind: place.tolist(), "region": shape.region, "hole": shape.hole, "boundary": shape.boundary}
    )
