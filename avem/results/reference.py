"""The errors against a much more accurate run, integrated on the overlay of its mesh and ours.

Both meshes refine one first mesh. So each *piece* of the overlay is an element of one, and lies in one of the other.
"""

import numpy as np

from avem_core.data.pullback import pulled_back
from avem_core.data.weights import least_eigenvalue
from avem_core.mesh.field import Field
from avem_core.support.arrays import Floats, Ints, areas, take
from avem_core.support.compiled import kernel
from avem_core.support.errors import InputError
from avem_core.support.polynomials import to_reference, values_at
from avem_core.support.quadrature import Rule, rule_for
from avem_core.support.threads import in_blocks

from ..problems.problem import Problem
from ..support.relative import is_relative
from .errors import Errors, unit_data
from .moments import plain_rule
from .result import Result

MARGIN = 10  # an error is reported only if it is this many times the reference's own estimate


class ReferenceErrors(Errors):
    def __init__(self, problem: Problem, reference: Result) -> None:
        super().__init__(problem)
        self._reference, self._order = reference, reference.case["order"]
        self._vertices, self._polynomials = (
            reference._mesh().vertices(slice(None)),
            reference._field.padded(slice(None)),
        )
        self._level, self._fork = reference["level"], _forks(reference["level"])
        self._own, self._own_length = _own_error(reference, areas(self._vertices))
        self._check_first_mesh()

    def _check_first_mesh(self) -> None:
        """The centroid of each first element must be that of its descendants."""
        first, root = self._problem.mesh.vertices(slice(None)), np.cumsum(self._fork == 0) - 1
        if root[-1] + 1 == len(first):
            offsets = (self._vertices.mean(axis=1) - first.mean(axis=1)[root]) * 0.5 ** self._level[:, None].astype(int)
            if all((np.abs(np.bincount(root, part)) < 1e-4 * np.sqrt(areas(first))).all() for part in offsets.T):
                return
        raise InputError("this result has another first mesh. Solve it on the problem's own, or give it as `exact`.")

    def _values_at(self, zone: Ints, x: Floats, y: Floats) -> Floats:
        return self._reference.evaluate(x, y)

    def __call__(self, u: Field) -> dict[str, float]:
        pairs = np.empty((2, u.mesh.n_elements + len(self._level)), np.int64)
        ours, theirs = pairs[:, : _pair_up(u.mesh.level, u.mesh.fork, self._level, self._fork, *pairs)]
        is_ours, level = u.mesh.level[ours] > self._level[theirs], float(self._polynomials[0, 2, 0])
        totals = self._sums(u, ours[is_ours], theirs[is_ours], plain_rule(u.order), level)
        totals += self._sums(u, ours[~is_ours], theirs[~is_ours], rule_for(max(self._order, u.order)), level)
        errors = self._relative(u, totals, level)
        own = dict.fromkeys(errors, self._own)
        own["l2_error"] *= self._own_length * np.sqrt(totals[1] / (totals[3] or 1))
        is_clear = errors["energy_error"] >= MARGIN * self._own
        too_near = [name for name in errors if not (is_clear and errors[name] >= MARGIN * own[name])]
        if too_near:
            self.notice = self.notice or self._too_near(u, too_near)
        return errors | dict.fromkeys(too_near, np.nan)

    def _too_near(self, u: Field, names: list[str]) -> str:
        mend = self._reference.message or f"Try reference: {{order: 6, rtol: {max(self._own / 100, 1e-12):.0e}}}."
        return (
            f"From {u.mesh.n_elements} elements on, errors such as {names[0]} are left empty: they are too near the "
            f"reference's own, which is about {self._own:.1g} in energy. "
            + "The reference has stopped early: " * bool(self._reference.message)
            + mend
        )

    def _sums(self, u: Field, ours: Ints, theirs: Ints, rule: Rule, level: float) -> Floats:
        """Those of `_relative`, over some pieces."""
        sums = np.empty((8, len(ours)))

        def integrate(block: slice) -> None:
            e, other = ours[block], theirs[block]
            here, there = u.mesh.vertices(e), take(self._vertices, other)
            piece = np.where((u.mesh.level[e] > self._level[other])[:, None, None], here, there)
            offsets = rule.points(piece - piece[:, :1])  # which keep their digits in a tiny piece
            true = values_at(take(self._polynomials, other), self._order, to_reference(there - piece[:, :1], offsets))
            error = true - u.at(e, to_reference(here - piece[:, :1], offsets))
            image = u.mesh.image(e, rule.points(piece))
            *A, c = pulled_back(self._problem, image, self._problem.A_and_c(u.mesh.zone[e], *image.points))
            *metric, measure = unit_data(self._problem, image)
            rise = true[2] - level
            integrands = [
                *(_form(metric, part) for part in (error, true)),
                *(measure * part[2] ** 2 for part in (error, true)),
                _form(A, error) + c * error[2] ** 2,
                _form(A, true) + c * rise**2,
                c * rise,
                c,
            ]
            sums[:, block] = [areas(piece) * np.einsum("eq,q", values, rule.weights) for values in integrands]

        in_blocks(integrate, len(ours), 3 * len(rule.weights))
        return sums.sum(axis=1)


def _form(A: list[Floats], gradient: Floats) -> Floats:
    (xx, xy, yy), (x, y) = A, gradient[:2]
    return xx * x * x + 2 * xy * x * y + yy * y * y


def _own_error(reference: Result, area: Floats) -> tuple[float, float]:
    """Its relative error by its estimators, and the length by which that in L² is smaller: h/k, weighed by η²(E)."""
    squares, zeta = reference["element_eta"] ** 2, reference["zeta"][np.isfinite(reference["zeta"])][-1]
    error = float(np.hypot(reference["eta"][-1], zeta))
    if not is_relative(reference.case):  # then η has the units of A∇u
        a = least_eigenvalue(*(reference[name][reference["ancestor"]] for name in ("A_xx", "A_xy", "A_yy")))
        error /= float(np.sqrt((area * a * a * (reference["element_gradient"] ** 2).sum(axis=1)).sum())) or 1
    return error, float(np.sqrt((squares * area).sum() / (squares.sum() or 1))) / reference.case["order"]


def _forks(level: Ints) -> Ints:
    """Those of a Mesh, from the levels of its elements."""
    forks, waiting = [], list[int]()  # the levels of the second children that are still to come
    for own in level.tolist():
        forks.append(waiting.pop() if waiting else 0)
        waiting += range(forks[-1] + 1, own + 1)
    return np.array(forks, np.int16)


@kernel
def _pair_up(level: Ints, fork: Ints, other_level: Ints, other_fork: Ints, ours: Ints, theirs: Ints) -> int:
    """Walk both trees in step, and list the two elements at each piece. Return how many pieces there are."""
    i = j = count = 0
    while i < len(level):
        ours[count], theirs[count] = i, j
        count += 1
        if i + 1 < len(level) and fork[i + 1] > other_level[j]:  # our next element is still in theirs
            i += 1
        elif j + 1 < len(other_level) and other_fork[j + 1] > level[i]:
            j += 1
        else:
            i, j = i + 1, j + 1
    return count
