"""A boundary value problem, checked and ready to evaluate."""

import copy
import reprlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from avem_core.mesh.mesh import Mesh
from avem_core.parameters import MAX_ELEMENTS
from avem_core.problem import C, F, Traits
from avem_core.support.arrays import Floats, Ints
from avem_core.support.errors import InputError
from avem_core.support.public import Public

from ..inputs.case import LARGEST_MESH, Method
from ..inputs.expression import Scope
from ..inputs.graph import Graph, Term
from ..inputs.grids.keys import GridKeys
from ..inputs.grids.reader import read_raster
from ..inputs.keys import check, spell, to_constant, with_keys_of
from ..inputs.problem_keys import (
    ProblemKeys,
    derived,
    on_its_base,
    periodic_pairs,
    problem_keys,
    quantity_keys,
    unused,
    without_goals,
)
from ..inputs.switches import switches_of
from ..meshing.inner_lines import cut_open
from ..meshing.source import MeshSource
from ..quantities.quantity import EXTREMES, Quantity
from ..support.messages import within
from .boundary import ExactTerms, NamedConditions
from .checks import check_exact, check_sampled_source
from .coefficients import Coefficients
from .fields import Piecewise, Reader, jumping_terms
from .given import read_conditions
from .jumps import find_dirichlet_jumps, room_of
from .parts import check_exact_level, read_level
from .quantities import read_quantities
from .revolution import check_means, check_revolution, find_axis, read_symmetry
from .ties import check_dirichlet_values, tie
from .unnamed import check_all_covered
from .vanishing import check_vanishing


class Problem(Public):
    """−div(A∇u) + cu = f, from a built-in name, from the keys of a problem file, or from both.

    Values may also be NumPy callables of (x, y), and `mesh` may hold arrays. The attribute `mesh` is the first mesh.
    """

    public = "mesh"

    @with_keys_of(ProblemKeys)
    def __init__(self, name: str | None = None, /, *, max_elements: int = MAX_ELEMENTS, **keys: Any) -> None:
        keys = spell(keys, ProblemKeys.model_fields)
        if name is not None and "base" in keys:
            raise InputError("base: the name in front is the base already. Give one of the two.")
        keys = on_its_base(keys, Path()) if name is None else derived(problem_keys(name, Path()), keys)
        given = check(ProblemKeys, keys)
        self.keys = keys
        scope, pairs = Scope(Graph(), given.define, given.grids), periodic_pairs(given.boundary)
        with within("mesh"):
            source = MeshSource(given.mesh, scope, check(Method, {"max_elements": max_elements}).max_elements, pairs)
        grids, box = {}, np.column_stack([source.plain.points.min(axis=0), source.plain.points.max(axis=0)])
        for grid, grid_keys in given.grids.items():
            with within(f"grids.{grid}"):
                grids[grid] = read_raster(check(GridKeys, grid_keys, scope), box)
        with_grids = Scope(Graph(), given.define, grids)
        with within("mesh"):
            self.mesh = source.finished(with_grids, jumping_terms(given.A, with_grids))
        used = {*given.boundary, *(place for q in quantity_keys(keys).values() for place in q.places)}
        with within("mesh"):
            self.mesh = cut_open(self.mesh, used, LARGEST_MESH)
        self._names = given.define, grids
        reader = Reader(self.mesh, *self._names)
        g = reader.graph
        A, c = reader.by_zone("A", given.A, reader.tensor), reader.by_zone("c", given.c, reader.scalar)
        f = reader.by_zone("f", 0 if given.f is None else given.f, reader.scalar)
        self.is_axial = read_symmetry(given, self.mesh)
        axis = find_axis(self.mesh) if self.is_axial else np.zeros(len(self.mesh.boundary.element), bool)
        on_edges = read_conditions(given, reader, axis)
        self.mesh, ties = tie(self, on_edges, g, source.blur)

        exact, self.exact, f_key, result = None, None, "f", _result_of(given.exact)
        if given.exact is not None:
            u = reader.by_zone("exact", given.exact, reader.scalar)
            gradient = _gradient(given, reader, u)
            self.exact = Piecewise(g, [(*gradient[z], u[z]) for z in range(len(u))])  # ∇u and u
            exact = [ExactTerms(u[z], *_flux(g, A[z], gradient[z])) for z in range(len(u))]
            parts = [_parts_of_f(g, terms, reaction, self.is_axial) for terms, reaction in zip(exact, c, strict=True)]
            if given.f is None and not result:
                if g.has_call(*(term for terms in exact for term in terms)):
                    raise InputError("f: it cannot be derived from callables. Give f, or write A and exact as text.")
                f, f_key = [g.sum(*terms) for terms in parts], "f, as derived from exact"
        elif given.gradient is not None:
            raise InputError("gradient: it goes with `exact`. Give both, or neither.")

        skew = any(xy != yx for _, xy, yx, _ in A)
        written = [(*a, c[z], exact[z].u if exact and f_key != "f" else f[z]) for z, a in enumerate(A)]
        data = Piecewise(g, [(a[0], a[1], a[3], c[z], f[z], a[2])[: 5 + skew] for z, a in enumerate(A)], written)
        self.coefficients = Coefficients(data, f_key, bool(grids))
        switches = {g.terms[term][0] for term in switches_of(g, [term for a in A for term in a])}
        may_jump = g.has_call(*(term for a in A for term in a)) or bool(
            switches - ({"grid"} if source.follows_A else set())
        )
        may_hide = data.may_hide if data.has_features else None
        self.traits = Traits(False, data.has_call, may_hide, data.is_bounded(slice(C, F + 1)), may_jump)
        if data.is_constant_on(self.mesh):
            self.traits = Traits(is_constant=True, is_opaque=False, is_bounded=True, may_jump=False)
        self.A_and_c = Piecewise(g, [(a[0], a[1], a[3], c[z]) for z, a in enumerate(A)])
        self.conditions = NamedConditions(reader, on_edges, ties, exact)
        check_all_covered(given, self.mesh, self.conditions)
        check_dirichlet_values(self.mesh, self.conditions)
        with within("level"):
            mean = None if given.level is None else to_constant(given.level, scope)
        self._level, self.conditions.level = mean, read_level(self, mean)
        self.jumps = find_dirichlet_jumps(self.mesh, self.conditions, np.ptp(result["u"]) if result else 0)
        off_axis = self.jumps[(self.jumps[:, 0] > 0) | (not self.is_axial)]
        self.quantities: Mapping[str, Quantity] = read_quantities(keys, self.mesh, self.conditions, off_axis)
        self.is_axis = check_vanishing(self.mesh, self.A_and_c, self.conditions) | axis
        self.notices: list[str] = []
        if self.is_axial:
            check_means(self.quantities, axis)
            check_revolution(given, self.mesh, axis, scope.read | reader.scope.read)
        if mean is not None and not self.conditions.level:
            self.notices.append("`level` has no effect: a condition or c holds u on each part of the domain.")
        if not isinstance(given.mesh, Mesh):  # a mesh that is made already does not tell which constants it used
            self.notices += [f"define.{idle}: nothing in the problem uses it." for idle in unused(keys)]
        if given.exact is None and any(is_sampled := [g.has_call(term) for term in f]):
            check_sampled_source(self, np.array(is_sampled)[self.mesh.zone])
        if exact and self.exact and not result:  # which meets the equation only roughly
            slopes = [(g.derivative(t.u, g.x), g.derivative(t.u, g.y)) for t in exact]
            terms = [(*exact[z], *parts[z], *slopes[z]) for z in range(len(exact))]
            rough = g.has_call(*(term for zone in terms for term in zone))
            check_exact(self, self.conditions, self.coefficients, self.exact, Piecewise(g, terms), rough)
            check_exact_level(self, self.exact)

    def __repr__(self) -> str:
        short, keys = reprlib.Repr(), self.keys | {"mesh": self.mesh}
        short.maxstring = short.maxother = 80
        short.maxdict = 12
        return "Problem(\n" + "".join(f"    {key}={short.repr(value)},\n" for key, value in keys.items()) + ")"

    def data_at(self, zone: Ints, x: Floats, y: Floats) -> Floats:
        return self.coefficients(zone, x, y)

    def with_data(self, A: Any, c: Any, f: Any) -> "Problem":
        """The same with other data, for those that are not None."""
        if A is None and c is None and f is None:
            return self
        other, reader = copy.copy(self), Reader(self.mesh, *self._names)
        other.coefficients = self.coefficients.replaced(reader, A, c, f)
        other.traits = Traits(is_bounded=self.traits.is_bounded and c is None and f is None)
        if c is not None and self.conditions.adrift is not None:  # c decides which parts need the level
            other.conditions = copy.copy(self.conditions)
            other.conditions.level = read_level(other, self._level)
        return other

    def bridged(self, rtol: float | None) -> "Problem":
        """The same with finite energy: each jump of the Dirichlet values is spread over a share of its room."""
        needs_it = rtol or any(q.is_goal and q.kind in EXTREMES for q in self.quantities.values())
        if not (len(self.jumps) and needs_it):
            return self
        other, width = copy.copy(self), np.ptp(self.mesh.points, axis=0).max()
        largest = np.ptp(self.jumps[:, 2:], axis=1).max()
        rtol = min([rtol or 1, *(max(q.rtol, q.atol / largest, 1e-11) for q in self.quantities.values() if q.is_goal)])
        reach = rtol / 10 * np.minimum(2 * room_of(self.jumps, self.mesh, self.conditions), width)
        other.conditions = self.conditions.bridged(np.column_stack([self.jumps, reach]))
        return other

    def without_goals(self) -> "Problem":
        other = copy.copy(self)
        other.quantities = {name: q._replace(rtol=0, atol=0) for name, q in self.quantities.items()}
        other.keys = without_goals(self.keys)
        return other


def _result_of(exact: Any) -> Any:
    """The Result whose `evaluate` this is, if it is one's."""
    owner = getattr(exact, "__self__", None)
    return owner if hasattr(owner, "gradient") and exact == getattr(owner, "evaluate", None) else None


def _gradient(given: ProblemKeys, reader: Reader, u: list[Term]) -> list[tuple[Term, ...]]:
    g = reader.graph
    if given.gradient is not None:
        return reader.by_zone("gradient", given.gradient, reader.vector)
    if result := _result_of(given.exact):
        return reader.by_zone("gradient", result.gradient, reader.vector)
    if g.has_call(*u):
        raise InputError("gradient: a callable `exact` needs it. Give a callable that returns (du/dx, du/dy).")
    return [(g.derivative(term, g.x), g.derivative(term, g.y)) for term in u]


def _flux(g: Graph, A: tuple[Term, ...], gradient: tuple[Term, ...]) -> tuple[Term, Term]:
    (xx, xy, _, yy), (ux, uy) = A, gradient
    return g("+", g("*", xx, ux), g("*", xy, uy)), g("+", g("*", xy, ux), g("*", yy, uy))


def _parts_of_f(g: Graph, exact: ExactTerms, c: Term, is_axial: bool) -> tuple[Term, Term, Term]:
    along_x, along_y = g.derivative(exact.flux_x, g.x), g.derivative(exact.flux_y, g.y)
    if is_axial:
        along_x = g("+", along_x, g("/", exact.flux_x, g.x))
    return g("-", g.zero, along_x), g("-", g.zero, along_y), g("*", c, exact.u)
