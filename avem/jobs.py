"""A run in the separate steps that a workflow needs."""

from typing import Any, TextIO

from avem_core.data.sample import FineSample
from avem_core.mesh.mesh import Mesh

from .api import solve_with_journal
from .inputs.case import LARGEST_MESH
from .inputs.expression import Scope
from .inputs.graph import Graph
from .inputs.problem_keys import source_of
from .meshing.source import MeshSource
from .problems.fields import jumping_terms
from .problems.problem import Problem
from .results.result import Result


def check_problem(keys: dict[str, Any], max_elements: int) -> None:
    """Raise InputError for whatever can be found wrong without solving."""
    _ = FineSample(Problem(max_elements=max_elements, **keys)).values


def first_mesh(keys: dict[str, Any]) -> Mesh:
    """The mesh of `mesh_keys`, which many runs may share. Each applies its own max_elements."""
    scope, pairs = Scope(Graph(), keys.get("define", {})), [tuple(pair) for pair in keys.get("periodic", [])]
    return MeshSource(source_of(keys), scope, LARGEST_MESH, pairs).finished()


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
