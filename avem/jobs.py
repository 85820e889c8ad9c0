"""A run in the separate steps that a workflow needs."""

import json
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from avem_core.data.sample import FineSample
from avem_core.mesh.curves import Arcs
from avem_core.mesh.mesh import Mesh, Names, Origin

from .api import solve
from .inputs.case import LARGEST_MESH
from .inputs.expression import Scope
from .inputs.graph import Graph
from .meshing.source import build_mesh
from .problems.problem import Problem
from .results.result import Result
from .support.files import atomic

_ARRAYS = [field.name for field in fields(Mesh) if field.name not in ("origin", "arcs", "lineage")]
_WITH_QUANTITIES = {
    "mesh": {"domain": "square", "h": 0.5},
    "f": 1,
    "boundary": {"left": {"dirichlet": 0}, "top": {"neumann": "x"}, "default": {"robin": {"alpha": 1, "g": "y"}}},
    "quantities": {"a": {"value": [0.5, 0.5]}, "b": {"flux": "left"}, "d": {"mean": "top"}, "e": {"energy": "all"}},
}


def check_problem(keys: dict[str, Any], max_elements: int) -> None:
    """Raise InputError for whatever can be found wrong without solving."""
    _ = FineSample(Problem(max_elements=max_elements, **keys)).values


def compile_kernels(everything: bool = False) -> None:
    """Fill the cache by small runs: for order 1 under tol, or also for higher orders, rtol and quantities."""
    solve("paper", tol=0.5, progress=False)
    if everything:
        for keys in ({"order": 1, "rtol": 0.2}, {"order": 2, "tol": 0.05}, {"order": 3, "rtol": 1e-3}):
            for problem in ("paper", _WITH_QUANTITIES):
                solve(problem, progress=False, **keys)


def make_mesh(keys: dict[str, Any], path: Path) -> Mesh:
    """Save the mesh of `mesh_keys` for `run_case`. The file is scratch: only this version of the solver reads it."""
    source, scope = {key: keys[key] for key in keys if key != "define"}, Scope(Graph(), keys.get("define", {}))
    mesh = build_mesh(source, scope, LARGEST_MESH)  # check_problem has applied the run's own limit
    regions, boundaries = mesh.origin.regions, mesh.origin.boundaries
    rest = [regions[1:], boundaries[1:], mesh.origin.inner_lines, mesh.origin.stretch, mesh.origin.notices]
    arrays = {name: getattr(mesh, name) for name in _ARRAYS} | mesh.arcs._asdict()
    with atomic(path) as scratch:
        np.savez(scratch, region=regions.tag, boundary=boundaries.tag, rest=json.dumps(rest), **arrays)
    return mesh


def run_case(case: dict[str, Any], mesh_path: Path) -> Result:
    with np.load(mesh_path) as stored:
        regions, boundaries, *rest = json.loads(stored["rest"].item())
        origin = Origin(Names(stored["region"], *regions), Names(stored["boundary"], *boundaries), *rest)
        arcs = Arcs(*(stored[name] for name in Arcs._fields))
        mesh = Mesh(**{name: stored[name] for name in _ARRAYS}, origin=origin, arcs=arcs)
    problem = Problem(**case["problem"] | {"mesh": mesh})
    problem.keys = case["problem"]
    return solve(problem, **{key: value for key, value in case.items() if key != "problem"})
