"""Which condition a user has given to each edge of the first mesh's boundary."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from avem_core.support.arrays import Bools, Ints
from avem_core.support.errors import InputError

from ..inputs.graph import Term
from ..inputs.keys import to_constant
from ..inputs.problem_keys import Condition, ProblemKeys
from ..meshing.raw import refuse_inner_line
from ..support.messages import within
from .fields import DEFAULT, Reader, by_tag

AXIS = "symmetry"  # the key of the sides on the axis


class Given(NamedTuple):
    key: str  # what to call it in a message
    kind: str  # its key in a Condition, or `continuous` on an inner line that has none
    g: Term | None  # None takes it from the exact solution
    alpha: Term
    name: str = ""  # of its boundary
    other: str = ""  # that of a periodic one's partner
    sign: float = 0
    jump: float = 0

    @property
    def is_dirichlet(self) -> bool:
        return self.kind == "dirichlet"

    @property
    def mirrored(self) -> "Given":
        """As the partner has it."""
        return self._replace(name=self.other, other=self.name, jump=-self.sign * self.jump)

    def says_the_same(self, other: "Given") -> bool:
        return self._replace(key="", name="", other="") == other._replace(key="", name="", other="")


class OnEdges:
    """Edge i has given[which[i]]. It `is_named` unless that is only the default."""

    def __init__(self, given: list[Given], which: Ints, is_named: Bools) -> None:
        self.given, self.which, self.is_named = given, which, is_named

    def set(self, edges: Ints, given: Given) -> None:
        self.given += [given] * (given not in self.given)
        self.which[edges], self.is_named[edges] = self.given.index(given), True

    def has(self, *kinds: str) -> Bools:
        return np.array([given.kind in kinds for given in self.given])[self.which]

    def used(self) -> Iterator[tuple[int, Given]]:
        """Those that some edge has, when its turn comes."""
        return ((number, given) for number, given in enumerate(self.given[:]) if number in self.which)


def read_conditions(keys: ProblemKeys, reader: Reader, is_axis: Bools) -> OnEdges:
    """`is_axis` tells the edges on the axis of a body of revolution, through which nothing flows."""
    origin, zero = reader.mesh.origin, reader.graph.zero

    def value(source: Any) -> Term | None:
        if not (isinstance(source, str) and source.strip() == "exact"):
            return reader.scalar(source)
        if keys.exact is None:
            raise InputError("the value `exact` needs an exact solution. Add the key `exact`, or give a value.")
        return None

    def read(condition: Condition) -> Given:
        if condition.robin:
            return Given("robin", "robin", value(condition.robin.g), reader.scalar(condition.robin.alpha))
        if pair := condition.periodic:
            with within("periodic.jump"):
                jump = to_constant(pair.jump, reader.scope)
            return Given("periodic", "periodic", zero, zero, "", pair.partner, pair.sign, jump)
        if condition.contact is not None:
            alpha = reader.scalar(condition.contact)
            return Given("contact", "neumann" if alpha == zero else "contact", zero, alpha)
        if condition.floating is not None:
            if (flux := value(condition.floating)) is not None and reader.graph.constant(flux) is None:
                raise InputError("floating: this is the whole flux, which is one number. Leave out x and y.")
            return Given("floating", "floating", flux, zero)
        if condition.neumann is not None:
            return Given("neumann", "neumann", value(condition.neumann), zero)
        return Given("dirichlet", "dirichlet", value(condition.dirichlet), zero)

    with within("dirichlet"):
        default = 0 if keys.exact is None else "exact"
        rest = read(Condition(dirichlet=default if keys.dirichlet is None else keys.dirichlet))
    with within("boundary"):
        for name in keys.boundary:
            refuse_inner_line(name, origin)
        if keys.dirichlet is not None and DEFAULT in keys.boundary.keys() - origin.boundaries.tags_of:
            raise InputError("`default` and the key `dirichlet` both stand for the unnamed sides. Keep one of the two.")
        named = by_tag("boundary", origin.boundaries, keys.boundary, read)
    tags = origin.boundaries.tag
    on_edges = OnEdges([rest], np.zeros(len(tags), np.int64), np.zeros(len(tags), bool))
    for tag, (name, given) in named.items():
        on_edges.set(tags == tag, given._replace(key=f"boundary.{name}", name=name))
        on_edges.is_named[tags == tag] = name in origin.boundaries.tags_of
    on_edges.set(is_axis, Given(AXIS, "neumann", zero, zero))
    return on_edges
