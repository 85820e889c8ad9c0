"""The boundary of a run's domain, and the lines between its regions."""

from typing import NamedTuple

import numpy as np
import shapely
from matplotlib.axes import Axes
from scipy.sparse import csr_array

from avem_core.support.arrays import Bools, Floats

from ..results.storage import Run
from ..results.vtu import cells_by_size
from .geometry import Elements, Window


class Outlines(NamedTuple):
    """Both are straight segments, of shape (n, 2, 2)."""

    boundary: Floats
    interfaces: Floats

    @classmethod
    def of(cls, result: Run, window: Window) -> "Outlines":
        """Each element puts an odd number for its region on its edges. Inside a region, the two on an edge cancel."""
        elements, cells = Elements.of(result), cells_by_size(result).values()
        start = np.concatenate([nodes.ravel() for _, nodes in cells]).astype(np.int32)
        end = np.concatenate([np.roll(nodes, -1, axis=1).ravel() for _, nodes in cells]).astype(np.int32)
        owner = np.concatenate([np.repeat(own, nodes.shape[1]) for own, nodes in cells])
        odd = 2 * result["element_zone"][owner] + 1 if "element_zone" in result else np.ones_like(start)
        numbers = csr_array((odd, (start, end)), shape=(len(elements.points),) * 2)
        left_over = (numbers - numbers.T)[start, end]
        edges = np.flatnonzero(left_over > 0)
        boundary, interfaces = edges[left_over[edges] % 2 == 1], edges[left_over[edges] % 2 == 0]
        return cls(*(elements.sides(owner[kind], start[kind], window) for kind in (boundary, interfaces)))

    def draw(self, axes: Axes) -> None:
        for segments, width in ((self.interfaces, 0.6), (self.boundary, 0.9)):
            x, y = np.pad(segments, [(0, 0), (0, 1), (0, 0)], constant_values=np.nan).reshape(-1, 2).T
            axes.plot(x, y, color="black", linewidth=width, solid_capstyle="round", scalex=False, scaley=False)

    def walls(self, window: Window, shape: tuple[int, ...]) -> Bools:
        """The pixels on either side of the boundary. They show where a cut is, which has no width."""
        pixels = np.array(shape[::-1])
        segments = (self.boundary - window[::2]) * (pixels / np.subtract(window[1::2], window[::2])) - 0.5
        seen = shapely.clip_by_rect(shapely.linestrings(segments), 0, 0, *(pixels - 1))
        column, row = shapely.get_coordinates(shapely.segmentize(seen, 0.25)).astype(int).T
        is_wall = np.zeros(pixels[::-1] + 1, bool)
        is_wall[row, column] = is_wall[row + 1, column] = is_wall[row, column + 1] = is_wall[row + 1, column + 1] = True
        return is_wall[:-1, :-1]
