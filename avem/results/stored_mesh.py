"""A mesh as run.nc holds it."""

import numpy as np

from avem_core.mesh.bends import NO_BENDS, Bends
from avem_core.mesh.triangles import Triangles
from avem_core.support.arrays import Floats, Ints

from .storage import Variables


class StoredMesh(Triangles):
    """That of the solution; or with the prefix `data_`, that of DATA."""

    def __init__(self, fields: Variables, prefix: str = "") -> None:
        self._fields, self._prefix = fields, prefix
        self.straight = straight(fields, "points", prefix)

    @property
    def triangles(self) -> Ints:
        return self._fields[self._prefix + "triangles"][1]

    @property
    def bends(self) -> Bends:
        if "bend_weight" not in self._fields:
            return NO_BENDS
        return Bends(*(self._fields[f"bend_{name}"][1] for name in Bends._fields))

    @property
    def bend(self) -> Ints:
        if "bend_weight" not in self._fields:
            return np.broadcast_to(-1, len(self.triangles))
        return self._fields[self._prefix + "element_bend"][1]


def straight(fields: Variables, name: str, prefix: str = "") -> Floats:
    """A variable as it is before the map onto the curves."""
    return fields.get(f"{prefix}straight_{name}", fields[prefix + name])[1]
