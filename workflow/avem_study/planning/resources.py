"""What a job asks of the scheduler.

The figures for multigrid are those of `make benchmark`, with a margin. The others are estimates.
A size counts elements of order 1. One of order k has about k²/2 unknowns, and so counts k² times.
"""

import math
import os
from collections.abc import Iterable
from typing import Any

from .runs import Run
from .study import Study

GROWTH = 3  # with each retry
BASE_MB = 500
ETA_CONSTANT = 30  # η √#T: 22 on the paper's problem; where it is larger, a retry makes up for it
ZETA_CONSTANT = 10  # ζ √#T, likewise
HIGHER_CONSTANTS = {2: 130, 3: 2280, 4: 66_100, 5: 2.5e6, 6: 1.3e8}  # η N^(k/2) there, for N unknowns
MARGIN = 2  # on those unknowns, as ETA_CONSTANT has
SIZE_OF_U = 2  # η over the relative η of rtol, on the paper's problem
RTOL_FOR_ATOL = 1e-4  # a guess, since the quantity's size is not known before the run
SHORT = 1_000_000  # elements: a few seconds, so that such runs share a job
LARGE = 2_000_000  # elements from which a second thread is worth a core
PASSES_OVER_REFERENCE = 5  # the errors of all solves cost about as much as so many runs of its size
MOST_DRAWN = 400_000  # elements of a mesh from shapes
OF_BOOKKEEPING = {"threads": 1, "mem_mb": BASE_MB, "runtime": 2}  # for a job that computes nothing


def grown(amount: float, attempt: int) -> int:
    return math.ceil(amount * GROWTH ** (attempt - 1))


def _drawn_size(shapes: list[dict[str, Any]], h: float) -> float:
    """Some elements for each corner and curve, and those that fill each shape's box at the size h."""
    size = 0.0
    for shape in shapes:
        if oval := shape.get("circle") or shape.get("ellipse"):
            corners, width, height = 12, 2 * oval[2], 2 * oval[-1]
        elif line := shape.get("line"):
            corners, width, height = len(line), 0, 0
        else:
            xs, ys = (box[:2], box[2:]) if (box := shape.get("rectangle")) else zip(*shape["polygon"], strict=True)
            corners, width, height = len(xs), max(xs) - min(xs), max(ys) - min(ys)
        size += 20 * corners + 3 * width * height / h / h
    return min(size, MOST_DRAWN)


def first_mesh_size(mesh: dict[str, Any]) -> float:
    if "file" in mesh:
        return os.path.getsize(mesh["file"]) / 30 if os.path.exists(mesh["file"]) else 0  # a rule has yet to make it
    if "shapes" in mesh:
        return _drawn_size(mesh["shapes"], mesh.get("h", math.inf))
    x0, x1, y0, y1 = mesh.get("bounds") or ((0, 1, 0, 1) if mesh["domain"] == "square" else (-1, 1, -1, 1))
    width, height = mesh["h"] if isinstance(mesh["h"], list | tuple) else (mesh["h"], mesh["h"])
    return float(2 * (x1 - x0) * (y1 - y0) / width / height)


def _largest_size(run: Run) -> float:
    return float(run.values["max_elements"] * run.values["order"] ** 2)


def _rtol_for_goals(run: Run) -> float:
    """One that costs as much as its quantities' tolerances. A bar is the product of two errors in energy."""
    return min((math.sqrt(RTOL_FOR_ATOL if rtol == 1 else rtol) for rtol in run.goals), default=math.inf)


def expected_size(run: Run) -> float:
    """The last mesh's size, for a solution that the method resolves at the optimal rate."""
    p, k = run.values, run.values["order"]
    tol = min(p["tol"] or SIZE_OF_U * (p["rtol"] or 1), SIZE_OF_U * _rtol_for_goals(run))
    omega = p["omega"] / (1 if p["tol"] else 2)
    root = min(1e30, max(ETA_CONSTANT, ZETA_CONSTANT / omega) / tol)
    adaptive = root**2 if k == 1 else 2 * MARGIN * (root * HIGHER_CONSTANTS[k] / ETA_CONSTANT) ** (2 / k)
    if run.case.get("loop") == "ahead":  # it aims below the tolerance
        adaptive *= 1.5
    if p["theta"] > 0.95 and p["marking"] == "doerfler":
        adaptive = math.inf
    if budget := run.case.get("budget"):  # the last refinement may double the unknowns
        adaptive = min(4 * budget, adaptive if p["tol"] or p["rtol"] or run.goals else math.inf)
    least = 2 * k**2 * first_mesh_size(run.case["problem"]["mesh"])
    return float(min(_largest_size(run), max(adaptive, least)))


def expected_seconds(run: Run) -> float:
    """Without a margin, to balance the batches."""
    return 0.05 + 3e-6 * _work(run)


def _work(run: Run) -> float:
    return expected_size(run) * _slowness(run) + PASSES_OVER_REFERENCE * _size_of_reference(run)


def _size_of_reference(run: Run) -> float:
    return expected_size(run.reference) if run.reference else 0


def _slowness(run: Run) -> float:
    loads = 1 + len(run.goals)  # each has a dual solution
    return float((10 if run.case["solver"] == "direct" else 1) * max(1, 0.5 / run.case["theta"]) * loads)


def _megabytes(run: Run, attempt: int) -> int:
    kilobytes = (2.0 if run.case["solver"] == "direct" else 0.6) + 0.3 * bool(run.goals)
    most = 2 * BASE_MB + _largest_size(run) * 2.0 / 1000  # even if CG hands over to the direct solver
    own = min(grown(BASE_MB + expected_size(run) * kilobytes / 1000, attempt), math.ceil(most))
    return own + grown(_size_of_reference(run) * kilobytes / 1000, attempt)


def of_batch(runs: list[Run], attempt: int) -> dict[str, int]:
    """Its runs take turns."""
    minutes = 2 + sum(0.01 + 0.5 * _work(run) / 1e6 for run in runs)
    return {
        "threads": 2 if max(map(expected_size, runs)) >= LARGE else 1,
        "mem_mb": max(_megabytes(run, attempt) for run in runs),
        "runtime": grown(minutes, attempt),
    }


def of_study(study: Study, attempt: int) -> int:
    """Tables, figures and the page hold all histories, and at most one run's meshes."""
    largest = max(map(expected_size, study.runs.values()))
    return grown(2 * BASE_MB + 0.5 * len(study.runs) + largest / 1000, attempt)


def of_meshes(meshes: Iterable[dict[str, Any]], attempt: int) -> int:
    """They are made one after another. With none, this serves any small job."""
    return grown(2 * BASE_MB + max(map(first_mesh_size, meshes), default=0) / 1000, attempt)
