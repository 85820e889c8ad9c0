"""The conditions `periodic`, `floating` and `contact`, and the lines across which u is continuous."""

from dataclasses import replace

import numpy as np

from avem_core.data.pullback import surface
from avem_core.galerkin.space import joined
from avem_core.mesh.mesh import Mesh
from avem_core.problem import Problem
from avem_core.support.arrays import Floats, Ints, components
from avem_core.support.errors import InputError, at
from avem_core.support.quadrature import gauss
from avem_core.ties import Ties

from ..inputs.graph import Graph
from ..meshing.periodic import Motion, Pair, motion_between, partners, periodic_partners, sides_of
from ..support.messages import shown, within
from .boundary import NamedConditions
from .given import Given, OnEdges

STILL = Motion(1, 0)
AGREE = 1e-6  # of the values' range


def tie(problem: Problem, on_edges: OnEdges, graph: Graph, blur: float) -> tuple[Mesh, Ties | None]:
    """The mesh with its pairs of sides. `on_edges` gains the conditions of sides that are tied without being named."""
    mesh = problem.mesh
    partner, sign, jump = _pairs(mesh, on_edges, graph, blur, problem.is_axial)
    conductor, is_floating = np.full(len(partner), -1), on_edges.has("floating")
    conductor[is_floating] = np.unique(on_edges.which[is_floating], return_inverse=True)[1]
    paired = partner if (partner >= 0).any() else partner[:0]
    if not np.array_equal(paired, mesh.origin.partner):
        mesh = replace(mesh, origin=replace(mesh.origin, partner=paired))
    if not len(paired) and conductor.max() < 0:
        return mesh, None
    is_contact = on_edges.has("contact")
    with within("boundary"):
        ties = Ties(mesh, on_edges.has("dirichlet"), sign, jump, conductor, is_contact)
        _check_conductors(mesh, ties, on_edges)
        _check_signs(mesh, ties)
    _spread_fluxes(problem, on_edges, graph)
    return mesh, ties


def _pairs(mesh: Mesh, on_edges: OnEdges, graph: Graph, blur: float, is_axial: bool) -> tuple[Ints, Floats, Floats]:
    """For each boundary edge: its partner or −1, and the sign and the jump of u between them.

    The user's conditions come first. The sides that the mesh itself joins are tied where neither has a condition.
    """
    n = len(on_edges.which)
    partner, sign, jump = np.full(n, -1), np.zeros(n), np.zeros(n)

    def pair_up(ours: Ints, theirs: Ints, given: Given) -> None:
        for edge in ours[(partner[ours] != theirs) & (np.maximum(partner[ours], partner[theirs]) >= 0)][:1]:
            raise InputError(f"the side at {_middle(mesh, edge)} is tied twice. Give each side one partner.")
        partner[ours], partner[theirs] = theirs, ours
        sign[ours] = sign[theirs] = given.sign
        jump[ours], jump[theirs] = given.jump, -given.sign * given.jump

    for number, given in on_edges.used():
        with within(given.key):
            if given.kind == "periodic":
                _check_motion(mesh, (given.name, given.other), blur, is_axial)
                ours, theirs = periodic_partners(mesh, (given.name, given.other), blur)
                ours, theirs = _of_both(mesh, on_edges, number, ours, theirs)
                pair_up(ours, theirs, given)
                on_edges.set(theirs, given.mirrored)
            elif given.kind == "contact":
                lips = mesh.boundary.where(on_edges.which[mesh.boundary.first_edge] == number)
                ours, theirs = lips.first_edge, partners(mesh, lips, mesh.boundary, STILL, blur)
                for edge in ours[theirs < 0][:1]:
                    raise InputError(
                        f"a contact needs two lips, but nothing faces the side at {_middle(mesh, edge)}. Put it on a "
                        "`line`, or `between` two regions. For a film on the boundary, use `robin`."
                    )
                pair_up(*_of_both(mesh, on_edges, number, ours, theirs), given)
                on_edges.set(theirs, given)
    for pair in mesh.origin.joined:
        ours, theirs = _joined(mesh, pair, blur)
        is_open = ~on_edges.is_named[ours] & ~on_edges.is_named[theirs]
        if is_open.any():
            kind = "continuous" if pair[0] == pair[1] else "periodic"
            given = Given(f"boundary.{pair[0]}", kind, graph.zero, graph.zero, *pair, sign=1)
            with within("mesh"):
                if kind == "periodic":
                    _check_motion(mesh, pair, blur, is_axial)
                pair_up(ours[is_open], theirs[is_open], given)
            on_edges.set(np.append(ours[is_open], theirs[is_open]), given)
    return partner, sign, jump


def _joined(mesh: Mesh, pair: Pair, blur: float) -> tuple[Ints, Ints]:
    if pair[0] != pair[1]:
        return periodic_partners(mesh, pair, blur)
    sides = sides_of(mesh, pair[0])
    theirs = partners(mesh, sides, sides, STILL, blur)
    return sides.first_edge[theirs >= 0], theirs[theirs >= 0]


def _of_both(mesh: Mesh, on_edges: OnEdges, number: int, ours: Ints, theirs: Ints) -> tuple[Ints, Ints]:
    """The pairs of edges that have this tie. A name inside may override it, but then on both sides."""
    agrees = np.array([other.says_the_same(on_edges.given[number].mirrored) for other in on_edges.given])
    is_tied, is_free = on_edges.which[ours] == number, agrees[on_edges.which[theirs]] | ~on_edges.is_named[theirs]
    for row in np.flatnonzero(is_tied != is_free)[:1]:
        other = on_edges.given[on_edges.which[theirs[row] if is_tied[row] else ours[row]]]
        raise InputError(
            f"it ties the side at {_middle(mesh, ours[row])} to that at {_middle(mesh, theirs[row])}, but one of them "
            f"has another condition, {other.key}. Remove that: a tie is written on one side only."
        )
    return ours[is_tied], theirs[is_tied]


def _check_motion(mesh: Mesh, pair: Pair, blur: float, is_axial: bool) -> None:
    if is_axial and ((motion := motion_between(mesh, pair, blur)).turn != 1 or abs(motion.shift.real) > 4 * blur):
        raise InputError("a body of revolution can only repeat along its axis. Tie sides that differ by a shift in y.")


def _check_conductors(mesh: Mesh, ties: Ties, on_edges: OnEdges) -> None:
    """Each must be free to take its own value."""
    master, which = ties.nodes.master[ties.ends], on_edges.which[:, None]
    owner = np.full(mesh.n_vertices, -1)  # of each master, the condition of its conductor
    owner[master[ties.conductor >= 0]] = which[ties.conductor >= 0]
    touches = on_edges.has("floating", "dirichlet")[:, None] & (owner[master] >= 0) & (owner[master] != which)
    for edge, end in np.argwhere(touches)[:1]:
        one, other = on_edges.given[owner[master[edge, end]]], on_edges.given[which[edge, 0]]
        raise InputError(
            f"the conductor {shown(one.name)} touches {other.key} at {at(*mesh.points[ties.ends[edge, end]])}, so it "
            "cannot float by itself. Part the two, or give them one condition."
        )


def check_dirichlet_values(mesh: Mesh, conditions: NamedConditions) -> None:
    """Where tied sides end on Dirichlet ones, the values must obey the tie, or the energy is infinite."""
    sides = conditions.sides(mesh, dirichlet=True)
    if not (conditions.ties and len(sides.element)):
        return
    (master, factor, shift), u = conditions.ties.nodes, np.zeros(mesh.n_vertices)
    g = conditions.values(mesh, sides, np.linspace(0, 1, 5))[0]
    u[sides.ends] = joined(sides.ends, g[:, [0, -1]])
    tied, size = factor * u[master] + shift, np.ptp(g) + np.abs(shift).max() + 1e-6 * np.abs(g).max()
    for node in sides.ends[np.abs(u - tied)[sides.ends] > AGREE * size][:1]:
        raise InputError(
            f"boundary: at {at(*mesh.points[node])}, u is given as {u[node]:.6g}, but the tied sides that end there "
            f"ask for {tied[node]:.6g}. Make the Dirichlet values agree with their `jump` and `sign`."
        )


def _check_signs(mesh: Mesh, ties: Ties) -> None:
    if (ties.sign < 0).any():
        links = [(mesh.triangles[:, :2].ravel(), mesh.triangles[:, 1:].ravel())]
        links.append((ties.ends[ties.sign >= 0].ravel(), ties.facing[ties.sign >= 0].ravel()))
        body = components(mesh.n_vertices, *np.hstack(links))
        for edge in np.flatnonzero(body[ties.ends[:, 0]] != body[ties.facing[:, 0]])[:1]:
            raise InputError(
                f"`sign: -1` ties two separate bodies, at {_middle(mesh, edge)}. Change the sign of u in one of them."
            )


def _spread_fluxes(problem: Problem, on_edges: OnEdges, graph: Graph) -> None:
    """u is constant on a conductor, so only the integral of g counts."""
    mesh, (t, weights) = problem.mesh, gauss(20)
    for number, given in on_edges.used():
        if given.kind == "floating" and given.g is not None:
            sides = mesh.boundary.where(on_edges.which[mesh.boundary.first_edge] == number)
            size = graph.number(float(mesh.lengths(sides) @ surface(problem, mesh, sides, t) @ weights))
            on_edges.given[number] = given._replace(g=graph("/", given.g, size))


def _middle(mesh: Mesh, edge: int) -> str:
    return at(*mesh.points[mesh.boundary.ends[mesh.boundary.first_edge == edge][0]].mean(axis=0))
