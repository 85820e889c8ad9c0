"""A run in the separate steps that a workflow needs."""

import json
from dataclasses import fields
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from avem_core.data.sample import FineSample
from avem_core.mesh.bends import Bends
from avem_core.mesh.mesh import Mesh, Names, Origin

from .api import solve_with_journal
from .inputs.case import LARGEST_MESH
from .inputs.expression import Scope
from .inputs.graph import Graph
from .inputs.problem_keys import mesh_keys
from .meshing.source import MeshSource
from .problems.problem import Problem
from .results.result import Result
from .support.files import atomic

_ARRAYS = [field.name for field in fields(Mesh) if field.name not in ("origin", "lineage")]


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
    problem = Problem(**case["problem"] | {"mesh": mesh})
    problem.keys = case["problem"]
    parameters = {key: value for key, value in case.items() if key != "problem"}
    return solve_with_journal(problem, parameters, True, journal, reference)


def make_mesh(keys: dict[str, Any], path: Path) -> Mesh:
    """With `run_case`, for the first release's workflow, which hands a mesh from job to job in a scratch file."""
    mesh = first_mesh(keys)
    regions, boundaries = mesh.origin.regions, mesh.origin.boundaries
    rest = [regions[1:], boundaries[1:], mesh.origin.inner_lines, mesh.origin.stretch, mesh.origin.notices]
    arrays: dict[str, Any] = {name: getattr(mesh, name) for name in _ARRAYS} | {"bend": mesh.origin.bend}
    arrays |= {f"bend_{name}": part for name, part in mesh.origin.bends._asdict().items()}
    with atomic(path) as scratch:
        np.savez(scratch, region=regions.tag, boundary=boundaries.tag, rest=json.dumps(rest), **arrays)
    return mesh


def run_case(case: dict[str, Any], mesh_path: Path) -> Result:
    try:
        mesh = _stored_mesh(mesh_path)
    except Exception:  # a damaged archive fails in many ways
        mesh = first_mesh(mesh_keys(case["problem"]))
    return solve_on(mesh, case)


def _stored_mesh(path: Path) -> Mesh:
    with np.load(path) as stored:
        regions, boundaries, *rest = json.loads(stored["rest"].item())
        names = Names(stored["region"], *regions), Names(stored["boundary"], *boundaries)
        origin = Origin(*names, Bends(*(stored[f"bend_{name}"] for name in Bends._fields)), stored["bend"], *rest)
        return Mesh(**{name: stored[name] for name in _ARRAYS}, origin=origin)
