"""A run in the separate steps that a workflow needs."""

from typing import Any, TextIO

from avem_core.data.sample import FineSample
from avem_core.mesh.mesh import Mesh

from .api import solve_with_journal
from .inputs.case import LARGEST_MESH
from .inputs.expression import Scope
from .inputs.graph import Graph
from .meshing.source import MeshSource
from .problems.fields import jumping_terms
from .problems.problem import Problem
from .results.result import Result


def check_problem(keys: dict[str, Any], max_elements: int) -> None:
    """Raise InputError for whatever can be found wrong without solving."""
    _ = FineSample(Problem(max_elements=max_elements, **keys)).values


def first_mesh(keys: dict[str, Any]) -> Mesh:
    """The mesh of `mesh_keys`, which many runs may share. Each applies its own max_elements."""
    source, scope = {key: keys[key] for key in keys if key != "define"}, Scope(Graph(), keys.get("define", {}))
    return MeshSource(source, scope, LARGEST_MESH).finished()


def solve_on(
    mesh: Mesh, case: dict[str, Any], journal: TextIO | None = None, reference: Result | None = None
) -> Result:
    """`mesh` is the shared one. A problem whose A jumps makes its own, which follows the jumps."""
    keys = case["problem"]
    scope = Scope(Graph(), keys.get("define", {}), keys.get("grids", {}))
    needs_own_mesh = "file" not in keys["mesh"] and jumping_terms(keys.get("A", 1), scope)
    problem = Problem(max_elements=LARGEST_MESH, **keys | ({} if needs_own_mesh else {"mesh": mesh}))
    problem.keys = keys
    parameters = {key: value for key, value in case.items() if key != "problem"}
    return solve_with_journal(problem, parameters, True, journal, reference)
