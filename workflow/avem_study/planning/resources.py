"""What a job asks of the scheduler.

The figures for multigrid are those of `make benchmark`, with a margin. The others are estimates.
"""

import math
import os
from typing import Any

from .plan import Study
from .runs import Run

GROWTH = 3  # with each retry
BASE_MB = 500
ETA_CONSTANT = 30  # η √#T: 22 on the paper's problem; where it is larger, a retry makes up for it
ZETA_CONSTANT = 10  # ζ √#T, likewise
SHORT = 300_000  # elements: a few seconds
LARGE = 1_000_000  # elements from which a second thread is worth a core
MOST_DRAWN = 400_000  # elements of a mesh from shapes
OF_ENDED_RUN = {"threads": 1, "mem_mb": BASE_MB, "runtime": 1}  # in the retry of its group


def grown(amount: float, attempt: int) -> int:
    return math.ceil(amount * GROWTH ** (attempt - 1))


def _drawn_size(shapes: list[dict[str, Any]], h: float) -> float:
    """Some elements for each corner and curve, and those that fill each shape's box at the size h."""
    size = 0.0
    for shape in shapes:
        if oval := shape.get("circle") or shape.get("ellipse"):
            corners, width, height = 12, 2 * oval[2], 2 * oval[-1]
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
    return float(2 * (x1 - x0) * (y1 - y0) / mesh["h"] / mesh["h"])


def expected_size(run: Run) -> float:
    """The last mesh's elements, for a solution that the method resolves at the optimal rate."""
    case = run.case
    root = min(1e9, max(ETA_CONSTANT, ZETA_CONSTANT / case["omega"]) / case["tol"])
    adaptive = math.inf if case["theta"] > 0.95 else root**2
    return float(min(case["max_elements"], max(adaptive, 2 * first_mesh_size(case["problem"]["mesh"]))))


def of_run(run: Run, attempt: int) -> dict[str, int]:
    size, is_direct = expected_size(run), run.case["solver"] == "direct"
    kilobytes = 2.0 if is_direct else 0.6
    minutes = 2 + size / 1e6 * (5 if is_direct else 0.5) * max(1, 0.5 / run.case["theta"])
    most_mb = 2 * BASE_MB + run.case["max_elements"] * 2.0 / 1000  # even if CG hands over to the direct solver
    return {
        "threads": 2 if size >= LARGE else 1,
        "mem_mb": min(grown(BASE_MB + size * kilobytes / 1000, attempt), math.ceil(most_mb)),
        "runtime": grown(minutes, attempt),
    }


def group(run: Run) -> str | None:
    return "short" if expected_size(run) <= SHORT else None


def of_mesh(mesh: dict[str, Any], attempt: int) -> int:
    return grown(BASE_MB + first_mesh_size(mesh) / 1000, attempt)


def of_study(study: Study, attempt: int) -> int:
    """Tables and figures hold all histories, and at most one run's meshes."""
    largest = max(map(expected_size, study.runs.values())) if study.analysis else 0
    return grown(2 * BASE_MB + 0.5 * len(study.runs) + largest / 1000, attempt)
