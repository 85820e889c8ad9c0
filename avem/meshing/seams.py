"""*Seams* are the segments and ellipses across which a region's test or A jumps. A first mesh should follow them."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from avem_core.mesh.mesh import Mesh
from avem_core.mesh.search import locator_of
from avem_core.support.arrays import Bools, Floats, length
from avem_core.support.errors import InputError

from ..inputs.graph import Graph, Term
from ..inputs.program import Program
from ..inputs.quadratics import Ellipse, Line
from ..inputs.switches import Switches

BLUR = 1e-10  # of the domain's size: what is closer to a line is on it
LEAST_JUMP = 1e-6  # as a share of the value
MOST_CROSSINGS = 10**7
WITNESSES = 4096  # points on all seams together, at which a mesh is checked
ASKEW = (3 - 5**0.5) / 2  # a fraction that no regular pattern hits


class Seams(NamedTuple):
    segments: Floats  # (n, 2 ends, x and y)
    ellipses: Floats  # rows of x, y and the semi-axes. Only a part of one may be a seam
    jumps_at: Callable[[Floats, Floats], Bools]  # from points and their unit normals

    def __or__(self, other: "Seams") -> "Seams":
        return Seams(
            np.concatenate([self.segments, other.segments]),
            np.concatenate([self.ellipses, other.ellipses]),
            lambda points, normals: self.jumps_at(points, normals) | other.jumps_at(points, normals),
        )

    @property
    def count(self) -> int:  # type: ignore[override]
        return len(self.segments) + len(self.ellipses)

    @property
    def along_axes(self) -> tuple[Floats, Floats] | None:
        """If all are parallel to the axes: the x of the upright ones, and the y of the level ones."""
        is_constant = self.segments[:, 0] == self.segments[:, 1]
        if len(self.ellipses) or not is_constant.any(axis=1).all():
            return None
        return self.segments[is_constant[:, 0], 0, 0], self.segments[is_constant[:, 1], 0, 1]


NO_SEAMS = Seams(np.empty((0, 2, 2)), np.empty((0, 4)), lambda points, normals: np.zeros(len(points), bool))


def blur_of(box: Floats) -> float:
    return float(BLUR * np.ptp(box, axis=1).max() + 16 * np.spacing(np.abs(box).max()))


def find_seams(graph: Graph, terms: Sequence[Term], box: Floats) -> Seams:
    """Those in the box [[x0, x1], [y0, y1]]. A jump along any other kind of curve is left out."""
    if not (curves := Switches(graph, terms, box).curves()):
        return NO_SEAMS
    program, blur = Program(graph, *terms), blur_of(box)

    def jumps_at(points: Floats, normals: Floats) -> Bools:
        x, y = np.array([points - blur * normals, points + blur * normals]).transpose(2, 0, 1)
        is_inside = (box[0, 0] < x) & (x < box[0, 1]) & (box[1, 0] < y) & (y < box[1, 1])
        one, other = program(x=x, y=y).swapaxes(0, 1)
        with np.errstate(invalid="ignore"):
            differs = np.abs(one - other) > LEAST_JUMP * np.maximum(np.abs(one), np.abs(other))
        return np.asarray(differs.any(axis=0) & is_inside.all(axis=0))

    lines = np.reshape([curve for curve in curves if isinstance(curve, Line)], (-1, 3))
    at_corners = lines[:, :2] @ np.reshape(np.meshgrid(*box), (2, 4)) - lines[:, 2:]
    lines = lines[(at_corners.min(axis=1) < -blur) & (at_corners.max(axis=1) > blur)]
    ellipses = np.reshape([curve for curve in curves if isinstance(curve, Ellipse)], (-1, 4))
    is_near = (ellipses[:, :2] + ellipses[:, 2:] > box[:, 0]) & (ellipses[:, :2] - ellipses[:, 2:] < box[:, 1])
    ellipses = ellipses[is_near.all(axis=1)]
    segments = [_seams_on(lines, ellipses, normal, box, jumps_at) for normal in np.unique(lines[:, :2], axis=0)]
    is_seam = jumps_at(*_on_ellipses(ellipses, WITNESSES // 4)).reshape(-1, WITNESSES // 4).any(axis=1)
    return Seams(np.concatenate([NO_SEAMS.segments, *segments]), ellipses[is_seam], jumps_at)


def _seams_on(
    lines: Floats, ellipses: Floats, normal: Floats, box: Floats, jumps_at: Callable[[Floats, Floats], Bools]
) -> Floats:
    """Cut the lines with this normal wherever another curve meets them, and join the pieces that have a jump."""
    along, feet = np.array([-normal[1], normal[0]]), lines[(lines[:, :2] == normal).all(axis=1), 2:] * normal
    others = np.vstack([lines, *([[*np.eye(2)[axis], end] for end in box[axis]] for axis in range(2))])
    others = others[np.abs(others[:, :2] @ along) > 1e-12]
    if len(lines) * (len(others) + 2 * len(ellipses)) > MOST_CROSSINGS:
        raise InputError(f"its lines have more than {MOST_CROSSINGS:,} crossings.")
    at_lines = (others[:, 2] - feet @ others[:, :2].T) / (others[:, :2] @ along)
    stops = np.sort(np.hstack([at_lines, *_at_ellipses(feet, along, ellipses)]), axis=1)
    line, piece = np.nonzero(np.diff(stops, axis=1) > blur_of(box))
    start, end = stops[line, piece], stops[line, piece + 1]
    is_seam = jumps_at(feet[line] + (start + ASKEW * (end - start))[:, None] * along, normal)
    goes_on = is_seam[:-1] & is_seam[1:] & (line[:-1] == line[1:])
    is_first, is_last = is_seam & ~np.append(False, goes_on), is_seam & ~np.append(goes_on, False)
    return feet[line[is_first], None] + np.column_stack([start[is_first], end[is_last]])[:, :, None] * along + 0.0


def _at_ellipses(feet: Floats, along: Floats, ellipses: Floats) -> tuple[Floats, Floats]:
    """The distances along each line to where it enters and leaves each ellipse, or comes nearest to it."""
    start, step = (feet[:, None] - ellipses[:, :2]) / ellipses[:, 2:], along / ellipses[:, 2:]
    nearest = -(start * step).sum(axis=2) / length(step) ** 2
    depth = 1 - length(start + nearest[:, :, None] * step) ** 2
    half = np.sqrt(depth * (depth > 1e-12)) / length(step)
    return nearest - half, nearest + half


def _on_ellipses(ellipses: Floats, count: int) -> tuple[Floats, Floats]:
    """So many points on each, and their normals."""
    angle = 2 * np.pi * (np.arange(count) + ASKEW) / count
    circle, axes = np.column_stack([np.cos(angle), np.sin(angle)]), ellipses[:, None, 2:]
    normals = (circle / axes).reshape(-1, 2)
    return (ellipses[:, None, :2] + axes * circle).reshape(-1, 2), normals / length(normals)[:, None]


def follows(mesh: Mesh, seams: Seams) -> bool:
    """Whether the two sides of each seam are in different elements, at many points along it."""
    if not seams.count:
        return True
    count, (start, end) = max(8, WITNESSES // seams.count), seams.segments.swapaxes(0, 1)
    t = (np.arange(count)[:, None, None] + ASKEW) / count
    across = np.tile((end - start)[:, ::-1] * [1, -1] / length(end - start)[:, None], (count, 1))
    points, normals = _on_ellipses(seams.ellipses, count)
    is_seam = seams.jumps_at(points, normals)
    points = np.concatenate([(start + t * (end - start)).reshape(-1, 2), points[is_seam]])
    shift = 2 * blur_of(mesh.box) * np.concatenate([across, normals[is_seam]])
    one, other = locator_of(mesh).locate(np.concatenate([points - shift, points + shift])).reshape(2, -1)
    return not ((one == other) & (one >= 0)).any()
