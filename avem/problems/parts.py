"""The connected parts of the domain, and what holds the solution on each."""

import numpy as np

from avem_core.mesh.mesh import Mesh
from avem_core.support.arrays import components
from avem_core.support.errors import InputError
from avem_core.support.quadrature import centroids

from .boundary import NamedConditions
from .coefficients import Coefficients

SAMPLES = 2**18  # in search of a small patch with c > 0 or α > 0


def check_unique(mesh: Mesh, conditions: NamedConditions, data_at: Coefficients) -> None:
    """Each part that hangs together by edges needs a Dirichlet side, a Robin side or some reaction."""
    sides = mesh.boundary
    if conditions.is_dirichlet.all():
        return
    element, side = np.nonzero(mesh.links >= 0)
    part = components(mesh.n_elements, element, mesh.links[element, side] >> 2)
    loose = np.flatnonzero(~np.isin(part, part[sides.element[conditions.is_dirichlet[sides.first_edge]]]))
    if loose.size:
        count = max(3, SAMPLES // 32 // len(sides.element))
        alpha = conditions.values(mesh, sides, (np.arange(count) + 0.5) / count)[1]
        loose = loose[~np.isin(part[loose], part[sides.element[alpha.any(axis=1)]])]
    if loose.size:
        points = centroids(max(0, (SAMPLES // len(loose)).bit_length() - 1)).points(mesh.vertices(loose))
        c = data_at(mesh.zone[loose], *points)[3]
        loose = loose[~np.isin(part[loose], part[loose[c.any(axis=1)]])]
    if loose.size:
        raise InputError(
            f"boundary: there is no unique solution. The part of the domain at {mesh.location(loose[0])} "
            "has c = 0 and Neumann conditions alone. Give it a Dirichlet or Robin boundary, or c > 0."
        )
