"""The elements as a picture needs them: bent ones are divided until their parts look straight."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from avem_core.support.arrays import Bools, Floats, Ints, length, take
from avem_core.support.errors import InputError, at
from avem_core.support.polynomials import lattice, on_sides

from ..inputs.keys import check_bounds
from ..inputs.text import to_number
from ..results.storage import Run
from ..support.messages import shown, within

Window = tuple[float, float, float, float]  # x0, x1, y0, y1
LOOKS_STRAIGHT = 1 / 100  # of the window's size
MOST_PARTS = 128  # of a side


class Elements(NamedTuple):
    points: Floats
    triangles: Ints
    is_bent: Bools
    place: Callable[[Ints, Floats], Floats]  # from elements and points (ξ, η) to x and y

    @classmethod
    def of(cls, result: Run, prefix: str = "") -> "Elements":
        mesh = result._mesh(prefix)
        return cls(result[prefix + "points"], result[prefix + "triangles"], mesh.is_bent, mesh.place)

    def vertices(self, elements: Ints) -> Floats:
        return take(self.points, take(self.triangles, elements))

    def whole(self) -> Window:
        """A curve may reach past all nodes."""
        rims = [rim.reshape(-1, 2) for _, rim in self.rims(np.flatnonzero(self.is_bent), _bounds(self.points))]
        return _bounds(np.concatenate([self.points, *rims]))

    def window(self, zoom: Any) -> Window:
        """A user's window, or the whole domain."""
        left, right, bottom, top = self.whole()
        if zoom is None:
            return left, right, bottom, top
        with within("zoom"):
            if isinstance(zoom, str) or np.ndim(zoom) != 1 or len(zoom) != 4:
                raise InputError(f"expected [x0, x1, y0, y1], not {shown(zoom)}.")
            x0, x1, y0, y1 = map(to_number, zoom)
            check_bounds("the window is", (x0, x1, y0, y1))
            if x0 >= right or x1 <= left or y0 >= top or y1 <= bottom:
                corners = f"{at(left, bottom)} and {at(right, top)}"
                raise InputError(f"the window misses the domain. Put it between {corners}.")
        return x0, x1, y0, y1

    def in_view(self, elements: Ints, window: Window) -> Bools:
        a, b, c = self.vertices(elements).swapaxes(0, 1)
        low, high = np.minimum(np.minimum(a, b), c), np.maximum(np.maximum(a, b), c)
        reach = (length(high - low) * self.is_bent[elements] / 2)[:, None]  # more than a side can bulge
        meets = (high + reach >= window[::2]) & (low - reach <= window[1::2])
        return np.asarray(meets[:, 0] & meets[:, 1])

    def rims(self, elements: Ints, window: Window) -> Iterator[tuple[Ints, Floats]]:
        """Groups of rows of `elements`, and points around each: from corner 0, and as many on each side."""
        for parts, rows in self._by_parts(elements, window):
            if parts == 1:
                yield rows, self.vertices(elements[rows])
            else:
                yield rows, np.moveaxis(self.place(elements[rows], on_sides(np.arange(parts) / parts)), 0, -1)

    def sides(self, elements: Ints, starts: Ints, window: Window) -> Floats:
        """Straight segments along the side of each element that starts at that node, if the node is a corner."""
        found, sides = np.nonzero(self.triangles[elements] == starts[:, None])
        segments = [np.empty((0, 2, 2))]
        for rows, rims in self.rims(elements[found], window):
            pairs = np.stack([rims, np.roll(rims, -1, axis=1)], axis=2).reshape(len(rows), 3, -1, 2, 2)
            segments.append(pairs[np.arange(len(rows)), sides[rows]].reshape(-1, 2, 2))
        return np.concatenate(segments)

    def facets(self, window: Window) -> tuple[Floats, Ints, Ints]:
        """Points and straight triangles that look like the elements, and the element of each triangle."""
        bent, is_whole = np.flatnonzero(self.is_bent), np.ones(len(self.triangles), bool)
        points, triangles, owners = [self.points], [], []
        for parts, rows in self._by_parts(bent, window):
            if parts > 1:
                placed = np.moveaxis(self.place(bent[rows], lattice(parts)), 0, -1)
                first = sum(map(len, points)) + placed.shape[1] * np.arange(len(rows))
                points.append(placed.reshape(-1, 2))
                triangles.append((first[:, None, None] + _lattice_triangles(parts)).reshape(-1, 3))
                owners.append(np.repeat(bent[rows], parts**2))
                is_whole[bent[rows]] = False
        all_triangles = np.concatenate([self.triangles[is_whole], *triangles]).astype(self.triangles.dtype)
        return np.concatenate(points), all_triangles, np.concatenate([np.flatnonzero(is_whole), *owners])

    def _by_parts(self, elements: Ints, window: Window) -> Iterator[tuple[int, Ints]]:
        """Into how many parts to divide a side, and the rows of `elements` that need so many."""
        parts, bent = np.ones(len(elements), int), np.flatnonzero(self.is_bent[elements])
        a, b, c = self.vertices(elements[bent]).swapaxes(0, 1)
        straight = LOOKS_STRAIGHT * max(window[1] - window[0], window[3] - window[2])
        needed = np.maximum(np.maximum(length(a - b), length(b - c)), length(c - a)) / straight
        bent, needed = bent[needed > 1], needed[needed > 1].clip(max=MOST_PARTS)
        parts[bent] = np.where(self.in_view(elements[bent], window), 2 ** np.ceil(np.log2(needed)), 1)
        for count in np.flatnonzero(np.bincount(parts)).tolist():
            yield count, np.flatnonzero(parts == count)


def _bounds(points: Floats) -> Window:
    return points[:, 0].min(), points[:, 0].max(), points[:, 1].min(), points[:, 1].max()


def _lattice_triangles(parts: int) -> Ints:
    """The triangles between the points of `lattice(parts)`, counter-clockwise."""
    i, j = np.round(lattice(parts) * parts).astype(int)
    here = np.arange(len(i))
    above = here + parts + 1 - j
    upright, inverted = np.column_stack([here, here + 1, above]), np.column_stack([here + 1, above + 1, above])
    return np.concatenate([upright[i + j < parts], inverted[i + j < parts - 1]])
