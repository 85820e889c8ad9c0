import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial import Delaunay

from avem import ESTIMATE, REFINE
from avem_core import Parameters
from avem_core.galerkin.load import problem_load
from avem_core.galerkin.solution import Solution
from avem_core.galerkin.solve import make_operator

ROOT = Path(__file__).parent.parent
FIXTURES = ROOT / "tests" / "fixtures"
MESHES, FAULTS, STORED = FIXTURES / "meshes", FIXTURES / "faults", FIXTURES / "releases"
TWO_MATERIALS = ROOT / "config" / "examples" / "two_materials.msh"
LOOPS = ["two_step", "one_step", "ahead"]
SQUARE = {"domain": "square", "h": 0.25}


def random_marks(mesh, rng):
    """A few anywhere, and some of the finest, which builds up hanging nodes."""
    finest = np.flatnonzero(mesh.level >= mesh.level.max() - 1)
    return np.union1d(rng.integers(mesh.n_elements, size=2), rng.choice(finest, 3))


def randomly_refined(mesh, rng, Lambda, rounds=8):
    for _ in range(rounds):
        mesh = REFINE(mesh, random_marks(mesh, rng), Lambda)
    return mesh


def unstructured(rng, n=25):
    """Whole coordinates, so that every midpoint is exact. Many edges have equal lengths."""
    points = np.unique(np.concatenate([rng.integers(0, 17, (n, 2)), [[0, 0], [16, 0], [0, 16], [16, 16]]]), axis=0)
    triangles = Delaunay(points).simplices
    flip = rng.random(len(triangles)) < 0.5
    return {"points": points.astype(float), "triangles": np.where(flip[:, None], triangles[:, ::-1], triangles)}


def signed_area(points):
    x, y = np.moveaxis(points, -1, 0)
    return (x * np.roll(y, -1, -1) - y * np.roll(x, -1, -1)).sum(-1) / 2


def nodes_inside(points, a, b):
    """By brute force: the nodes strictly inside the segment from node a to node b, in order."""
    edge, spokes = points[b] - points[a], points - points[a]
    along = spokes @ edge / (edge @ edge)
    found = np.flatnonzero((spokes[:, 0] * edge[1] == spokes[:, 1] * edge[0]) & (along > 0) & (along < 1))
    return found[np.argsort(along[found])].tolist()


def outlines(mesh):
    """By brute force: all nodes of each element, counter-clockwise."""
    return [
        [node for a, b in zip(t, t[1:] + t[:1], strict=True) for node in (a, *nodes_inside(mesh.points, a, b))]
        for t in mesh.triangles.tolist()
    ]


def solves(result):
    history = result.history
    return history[history.module == "GALERKIN"]


def integral(result):
    return (signed_area(result["points"][result["triangles"]]) * result["element_u"]).sum()


def last_rate(result, column):
    steps = solves(result)
    steps = steps[steps.n_elements > steps.n_elements.max() / 10]
    return np.polyfit(np.log(steps.n_elements), np.log(steps[column]), 1)[0]


def pdflatex(file):
    """Compile it in its folder, and return the log. Call it last: without LaTeX, the rest of the test is skipped."""
    if not shutil.which("kpsewhich") or subprocess.run(["kpsewhich", "booktabs.sty", "pgfplots.sty"]).returncode:
        pytest.skip("needs pdflatex with booktabs and pgfplots")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", file.name]
    finished = subprocess.run(command, cwd=file.parent, capture_output=True, text=True, errors="replace")
    assert finished.returncode == 0, finished.stdout
    assert file.with_suffix(".pdf").stat().st_size > 1000
    return finished.stdout


def eta(solution):
    return ESTIMATE(solution).sum() ** 0.5


def given_solution(mesh, data, u):
    """At order 1, with these values at the nodes in place of the Galerkin solution's."""
    operator = make_operator(mesh, data, Parameters())
    return Solution.of(operator, problem_load(operator.frozen), u)


def arrays(table):
    return {name: table[name].to_numpy() for name in table}


def fibre(radius=0.4, contrast=10, **more):
    """A periodic cell of a fibre composite, with its effective conductivity as `q`."""
    shapes = [{"rectangle": [0, 1, 0, 1]}, {"circle": [0.5, 0.5, radius], "region": "fibre"}]
    names = {"left": {"segment": [[0, 0], [0, 1]]}, "right": {"segment": [[1, 0], [1, 1]]}}
    return {
        "mesh": {"shapes": shapes, "boundaries": names},
        "A": {"fibre": contrast, "default": 1},
        "boundary": {"left": {"dirichlet": 0}, "right": {"dirichlet": 1}, "default": {"neumann": 0}},
        "quantities": {"q": {"flux": "right", **more}},
    }


def other_notices(result):
    """Those that are not about a wide error bar, as a coarse run may have."""
    return [notice for notice in result.notices if "error bar" not in notice]
