"""Which elements a region's test selects."""

import numpy as np

from avem_core.data.search import whole
from avem_core.mesh.mesh import Mesh
from avem_core.support.arrays import Bools, Floats, length
from avem_core.support.errors import at
from avem_core.support.selection import evenly

from ..inputs.graph import Graph, Term
from ..inputs.intervals import limits
from ..inputs.program import Program

MOST_OPEN = 256  # pieces that one round splits, unless more elements than that are in doubt
ROUNDS = 30
AROUND = np.array([[1, -1, 0, 0], [0, 0, 1, -1]])


def at_centroids(mesh: Mesh, graph: Graph, test: Term) -> Bools:
    x, y = mesh.vertices(slice(None)).mean(axis=1).T
    return Program(graph, test)(x=x, y=y)[0] > 0


def inside_elements(mesh: Mesh, graph: Graph, test: Term) -> Bools:
    """As `at_centroids`, but surely inside an element that a curve bends."""
    x, y = mesh.place(np.arange(mesh.n_elements), np.full((2, 1), 1 / 3))[:, :, 0]
    return Program(graph, test)(x=x, y=y)[0] > 0


def find_cut(mesh: Mesh, graph: Graph, test: Term, holds: Bools, blur: float) -> str:
    """A place where the test differs from what `holds` says of the element, more than `blur` from its sides.

    Elements are split wherever interval bounds leave the test in doubt, so that a small part is found too.
    """
    program, vertices = Program(graph, test), mesh.vertices(slice(None))
    height = 2 * mesh.straight_areas / length(vertices - np.roll(vertices, 1, axis=1)).max(axis=1)
    inset = np.minimum(4 * blur / height, 1e-3)[:, None, None]
    pieces, budget = whole(mesh.n_elements, 3)._replace(corners=inset + (1 - 3 * inset) * np.eye(3)), 0
    for _ in range(ROUNDS):
        straight = (pieces.corners @ vertices[pieces.owner]).transpose(2, 0, 1)
        hulls = mesh.origin.bends.hulls(mesh.bend[pieces.owner], straight) if mesh.has_curves else straight
        piece, corner = np.nonzero(_differs(program, hulls[:, :, :3], holds[pieces.owner]))
        points = hulls[:, piece, corner, None]
        is_sure = _differs(program, points + blur / 4 * AROUND[:, None], holds[pieces.owner[piece]]).all(axis=1)
        if is_sure.any():  # and not rounding, as in a cusp
            return at(*points[:, is_sure.argmax(), 0])
        low, high = limits(graph, [test], *zip(hulls.min(axis=2), hulls.max(axis=2), strict=True))[test]
        if not len(in_doubt := np.flatnonzero(low != high)):
            break
        budget = budget or max(MOST_OPEN, len(in_doubt))
        pieces = pieces.quartered(evenly(in_doubt, budget))
    return ""


def _differs(program: Program, points: Floats, expected: Bools) -> Bools:
    return np.asarray((program(x=points[0], y=points[1])[0] > 0) != expected[:, None])
