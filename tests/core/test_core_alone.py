"""`avem_core` with arrays and functions, and without the package `avem`."""

import subprocess
import sys

import numpy as np
import pytest
from helpers import ROOT
from test_docs import blocks

from avem import solve
from avem_core import AVEM, InputError, Parameters, PlainProblem

SQUARE = {"points": [[0, 0], [1, 0], [1, 1], [0, 1]], "triangles": [[0, 1, 2], [0, 2, 3]]}


def test_the_tours_example_needs_only_the_core():
    (example,) = [text for language, text in blocks(ROOT / "docs/guides/tour.md") if language == "python"]
    assert len(example.splitlines()) <= 40
    program = example + "import sys; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", program], cwd=ROOT, text=True).split())
    assert "avem_core.loops" in loaded
    others = "avem avem_study pydantic pandas xarray h5py h5netcdf meshio shapely matplotlib PIL rich snakemake"
    assert not loaded & set(others.split())

    # numba itself imports YAML if that is installed. So take it away.
    subprocess.run([sys.executable, "-c", "import sys; sys.modules['yaml'] = None\n" + example], cwd=ROOT, check=True)


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [({"tol": 0.1}, {"tol": 0.1}), ({"order": 6, "relative": True, "tol": 2**-20, "loop": "ahead"}, {"rtol": 2**-20})],
)
def test_it_gives_what_the_front_end_gives(ours, theirs):
    data = {"A": lambda x, y: 2 + np.sin(3 * x * y), "c": 4, "f": lambda x, y: np.exp(2 * x)}
    u = AVEM(PlainProblem(**SQUARE, **data, g=np.hypot), Parameters(**ours))
    result = solve({"mesh": SQUARE, "dirichlet": np.hypot, **data}, progress=False, **theirs)
    assert u.mesh.n_elements > 50
    assert np.array_equal(u.mesh.points, result["points"])
    assert u.u == pytest.approx(result["u"], abs=1e-12)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"A": lambda x, y: x - 0.5}, "Make A > 0"),
        ({"c": -1}, "c >= 0"),
        ({"f": lambda x, y: np.where(x > 0.5, np.nan, 1)}, "f: the value at"),
        ({"g": np.inf}, "g: the value at"),
        ({"triangles": [[0, 1, 4]]}, "does not exist"),
        ({"triangles": [[0.0, 1, 2]]}, "whole numbers"),
        ({"triangles": [[0, 1, 2], [0, 1, 3]]}, "overlap"),
        ({"points": [*SQUARE["points"], [0.5, 0.5]], "triangles": [[0, 1, 2], [0, 4, 3], [4, 2, 3]]}, "not conforming"),
    ],
)
def test_bad_problems_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        AVEM(PlainProblem(**SQUARE | keys))


@pytest.mark.parametrize(
    "keys", [{"gamma": 0}, {"theta": 2}, {"tol": 3}, {"order": 7}, {"order": 3.0}, {"solver": "cg"}, {"Lambda": -1}]
)
def test_bad_parameters_are_refused(keys):
    with pytest.raises(InputError, match=next(iter(keys))):
        Parameters(**keys)
