"""Turn the last state of a run into the plain arrays of a Result. docs/reference/files.md describes each of them."""

import json
from collections.abc import Mapping
from pathlib import PurePath
from typing import Any

import numpy as np

from avem_core.galerkin.estimate import ESTIMATE
from avem_core.galerkin.solution import Solution, true_data
from avem_core.mesh.mesh import Mesh
from avem_core.support.arrays import Floats
from avem_core.support.dense import times
from avem_core.support.polynomials import basis, from_reference, lattice
from avem_core.support.threads import in_blocks

from ..inputs.case import Method
from ..problems.problem import Problem
from .history import as_columns, own_columns
from .recorder import Recorder
from .result import Result
from .storage import FORMAT_VERSION, Variables

FROM_LOOP = "<loop>"  # stands under `columns` for a number that the loop has yielded


def snapshot(
    recorder: Recorder, p: Method, status: str, message: str, notices: list[str], versions: dict[str, str]
) -> Result:
    u, eta_squared = recorder.solution, recorder.estimate.eta_squared
    case = {"problem": _plain(recorder.problem.keys), **_plain(dict(p))}
    case["columns"] = (case["columns"] or {}) | dict.fromkeys(recorder.of_loop, FROM_LOOP) or None
    u.operator.release()
    attributes = {
        "format_version": FORMAT_VERSION,
        "status": status,
        "message": message,
        "notices": json.dumps(notices),
        "case": json.dumps(case),
        "versions": json.dumps(versions),
        "exact_norm": float(recorder.error.exact_norm) if recorder.error else np.nan,
    }
    return Result(as_columns(recorder.rows, own_columns(case)), attributes, lambda: _fields(u, eta_squared))


def as_result(thing: Mesh | Solution) -> Result:
    """As much of one as figures need."""
    case = {"order": getattr(thing, "order", 1)}
    attributes = {"status": "done", "message": "", "notices": "[]", "versions": "{}", "exact_norm": np.nan}
    fields = _mesh("", thing) | _map(thing) if isinstance(thing, Mesh) else _fields(thing, ESTIMATE(thing))
    return Result({}, attributes | {"case": json.dumps(case)}, lambda: fields)


def _plain(value: Any, longest: float = 4) -> Any:
    """What JSON can hold of a problem's keys. Shapes are kept whole."""
    if isinstance(value, Mapping):
        return {str(key): _plain(item, np.inf if key == "shapes" else longest) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(item, longest) for item in value] if len(value) <= longest else f"<array of {len(value)}>"
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, str | int | float | PurePath):
        return str(value) if isinstance(value, PurePath) else value
    return None if value is None else f"<{getattr(value, '__name__', type(value).__name__).strip('<>')}>"


def _fields(u: Solution, eta_squared: Floats) -> Variables:
    averages = zip(("A_xx", "A_xy", "A_yy", "c", "f"), true_data(u).averages.T, strict=True)
    problem = u.data.problem  # a user's loop may have replaced the data
    return {
        **_mesh("", u.mesh),
        **_mesh("data_", u.data.mesh),
        "element_zone": (("element",), np.array(u.mesh.zone, np.int32)),
        "u": (("node",), u.u.copy()),
        **_polynomials(u),
        **(_curves(u) if u.mesh.has_curves else {}),
        **(_diffusion(problem, u.mesh, u.order) if isinstance(problem, Problem) else {}),
        "element_eta": (("element",), np.sqrt(eta_squared)),
        "ancestor": (("element",), u.frozen.cell.view(np.int32)),
        **{name: (("data_element",), values) for name, values in averages},
        **(_data_at_nodes(problem, u.mesh) if isinstance(problem, Problem) else {}),
    }


def _polynomials(u: Solution) -> Variables:
    """At order 1, the means say it all."""
    means: Variables = {
        "element_u": (("element",), u.field.means),
        "element_gradient": (("element", "axis"), u.field.gradient[:, :, 0]),
    }
    if (k := u.data.order) == 1:
        return means
    at_lattice = basis(k, lattice(k))
    return means | {
        "lattice_shares": (
            ("lattice_point", "corner"),
            np.column_stack([1 - lattice(k).sum(axis=0), *lattice(k)]).clip(0),
        ),
        "lattice_u": (("element", "lattice_point"), times(u.field.value, at_lattice)),
        "lattice_gradient": (
            ("element", "axis", "lattice_point"),
            times(u.field.gradient, at_lattice),
        ),
    }


def _mesh(prefix: str, mesh: Mesh) -> Variables:
    node, element, polygon = prefix + "node", prefix + "element", prefix + "polygon"
    variables = {
        "points": ((node, "axis"), mesh.points),
        "node_index": ((node,), mesh.index),
        "triangles": ((element, "corner"), mesh.triangles),
        "level": ((element,), mesh.level),
        "polygon_element": ((polygon,), mesh.polygons.elements.astype(np.int32)),
        "polygon_size": ((polygon,), np.diff(mesh.polygons.start).astype(np.int32)),
        "polygon_nodes": ((polygon + "_node",), mesh.polygons.nodes.view(np.int32)),
    }
    return {prefix + name: variable for name, variable in variables.items()}


def _map(mesh: Mesh, prefix: str = "") -> Variables:
    """The map onto the curves, if there are any, and the straight mesh that it starts from."""
    if not mesh.has_curves:
        return {}
    return {
        "bend_corners": (("bent_root", "corner", "axis"), mesh.bends.corners),
        "bend_control": (("bent_root", "axis"), mesh.bends.control),
        "bend_weight": (("bent_root",), mesh.bends.weight),
        f"{prefix}straight_points": ((f"{prefix}node", "axis"), mesh.straight),
        f"{prefix}element_bend": ((f"{prefix}element",), mesh.bend),
    }


def _curves(u: Solution) -> Variables:
    """The map, and the straight gradients. The gradients beside them are made true."""
    mesh, k = u.mesh, u.order
    variables = _map(mesh) | _map(u.data.mesh, "data_")
    places = {"element_gradient": np.full((2, 1), 1 / 3)} | ({"lattice_gradient": lattice(k)} if k > 1 else {})
    polynomials = _polynomials(u)
    for name, reference in places.items():
        dims, straight = variables[f"straight_{name}"] = polynomials[name]
        image = mesh.image(slice(None), from_reference(mesh.vertices(slice(None)), reference))
        true = image.true_gradients(straight.reshape(len(straight), 2, -1).swapaxes(0, 1))
        variables[name] = dims, true.swapaxes(0, 1).reshape(straight.shape)
    return variables


def _diffusion(problem: Problem, mesh: Mesh, order: int) -> Variables:
    """A inside the elements, for the flux: past order 1, it may be far from its mean."""
    if order == 1 or problem.coefficients.unchecked.is_constant:
        return {}
    inside = 1 / 3 + (1 - 1e-6) * (lattice(order) - 1 / 3)  # A may jump on a side
    A = np.empty((mesh.n_elements, 3, inside.shape[1]))

    def evaluate(block: slice) -> None:
        x, y = mesh.place(np.arange(block.start, block.stop), inside)
        A[block] = problem.coefficients.unchecked(mesh.zone[block], x, y)[:3].swapaxes(0, 1)

    in_blocks(evaluate, mesh.n_elements, inside.shape[1])
    if (A[:, :, :1] == A).all():
        return {}
    return {
        "element_A": (("element", "entry"), A.mean(axis=2)),
        "lattice_A": (("element", "entry", "lattice_point"), A),
    }


def _data_at_nodes(problem: Problem, mesh: Mesh) -> Variables:
    """Half the trace of A, c and f. They may be singular at a node, so they are not checked."""
    zone, values = np.zeros(mesh.n_vertices, np.int32), np.empty((3, mesh.n_vertices))
    if problem.mesh.zone.any():
        zone[mesh.triangles] = mesh.zone[:, None]

    def evaluate(block: slice) -> None:
        xx, _, yy, c, f = problem.coefficients.unchecked(zone[block], *mesh.points[block].T.copy())[:5]
        values[:, block] = xx / 2 + yy / 2, c, f

    in_blocks(evaluate, mesh.n_vertices, 3)
    values[~np.isfinite(values)] = np.nan
    return {f"node_{name}": (("node",), own) for name, own in zip("acf", values, strict=True)}
