"""A boundary value problem, checked and ready to evaluate."""

from pathlib import Path
from typing import Any

from ..inputs.case import MAX_ELEMENTS, Parameters, ProblemKeys, check, problem_keys, spell
from ..inputs.expression import Scope
from ..inputs.graph import Graph, Term
from ..mesh.first.source import build_mesh
from ..support.errors import InputError, within
from .boundary import Conditions, ExactTerms, notice_inner_parts, read_conditions
from .checks import check_exact, notice_dirichlet_jumps
from .coefficients import Coefficients
from .fields import Piecewise, Reader
from .parts import check_unique, floating_parts


class Problem:
    """−div(A∇u) + cu = f, from a built-in name, from the keys of a problem file, or from both.

    Values may also be NumPy callables of (x, y), and `mesh` may hold arrays. Public: `mesh`, the first mesh.
    """

    def __init__(self, name: str | None = None, /, *, max_elements: int = MAX_ELEMENTS, **keys: Any) -> None:
        keys = (problem_keys(name, Path()) if name is not None else {}) | spell(keys, ProblemKeys.model_fields)
        given = check(ProblemKeys, keys)
        self.keys = keys
        scope = Scope(Graph(), given.define)
        with within("mesh"):
            self.mesh = build_mesh(given.mesh, scope, check(Parameters, {"max_elements": max_elements}).max_elements)
        reader = Reader(self.mesh, given.define)
        g = reader.graph
        A, c = reader.by_zone("A", given.A, reader.tensor), reader.by_zone("c", given.c, reader.scalar)
        f = reader.by_zone("f", 0 if given.f is None else given.f, reader.scalar)
        conditions = read_conditions(given, reader)

        exact, self.gradient, f_key = None, None, "f"
        if given.exact is not None:
            u = reader.by_zone("exact", given.exact, reader.scalar)
            gradient = _gradient(given, reader, u)
            self.gradient = Piecewise(g, gradient)
            exact = [ExactTerms(u[z], *_flux(g, A[z], gradient[z])) for z in range(len(u))]
            parts = [_parts_of_f(g, terms, reaction) for terms, reaction in zip(exact, c, strict=True)]
            if given.f is None:
                if g.has_call(*(term for terms in exact for term in terms)):
                    raise InputError("f: it cannot be derived from callables. Give f, or write A and exact as text.")
                f, f_key = [g.sum(*terms) for terms in parts], "f, as derived from exact"
        elif given.gradient is not None:
            raise InputError("gradient: it goes with `exact`. Give both, or neither.")

        skew = any(xy != yx for _, xy, yx, _ in A)
        data = Piecewise(g, [(a[0], a[1], a[3], c[z], f[z], a[2])[: 5 + skew] for z, a in enumerate(A)])
        self.data_at, self.has_constant_data = Coefficients(data, f_key), data.is_constant
        self.conditions = Conditions(reader, conditions, exact)
        check_unique(self.mesh, self.conditions, self.data_at)
        self.floating = floating_parts(self.mesh, self.conditions)
        self.notices = self.mesh.origin.notices + notice_inner_parts(given, self.mesh)
        self.notices += notice_dirichlet_jumps(self.mesh, self.conditions)
        if exact and self.gradient:
            slopes = [(g.derivative(t.u, g.x), g.derivative(t.u, g.y)) for t in exact]
            terms = [(*exact[z], *parts[z], *slopes[z]) for z in range(len(exact))]
            rough = g.has_call(*(term for zone in terms for term in zone))
            check_exact(self.mesh, self.conditions, self.data_at, self.gradient, Piecewise(g, terms), rough)


def _gradient(given: ProblemKeys, reader: Reader, u: list[Term]) -> list[tuple[Term, ...]]:
    g = reader.graph
    if given.gradient is not None:
        return reader.by_zone("gradient", given.gradient, reader.vector)
    if g.has_call(*u):
        raise InputError("gradient: a callable `exact` needs it. Give a callable that returns (du/dx, du/dy).")
    return [(g.derivative(term, g.x), g.derivative(term, g.y)) for term in u]


def _flux(g: Graph, A: tuple[Term, ...], gradient: tuple[Term, ...]) -> tuple[Term, Term]:
    (xx, xy, _, yy), (ux, uy) = A, gradient
    return g("+", g("*", xx, ux), g("*", xy, uy)), g("+", g("*", xy, ux), g("*", yy, uy))


def _parts_of_f(g: Graph, exact: ExactTerms, c: Term) -> tuple[Term, Term, Term]:
    along_x, along_y = g.derivative(exact.flux_x, g.x), g.derivative(exact.flux_y, g.y)
    return g("-", g.zero, along_x), g("-", g.zero, along_y), g("*", c, exact.u)
