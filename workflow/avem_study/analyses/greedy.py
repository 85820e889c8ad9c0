"""Run GREEDY and P-GREEDY alone, on smooth and on rough data."""

import math
from itertools import product
from typing import Any

import pandas as pd

from avem import Problem
from avem_core.data.greedy import GREEDY, P_GREEDY

# A Weierstrass sum has the Hölder exponent 1/2 everywhere, down to wavelengths far below the last meshes' h.
ROUGH = " + ".join(
    f"{2 ** (-j / 2):.6f}*cos({3 * 2**j}*({math.cos(j):.4f}*x + {math.sin(j):.4f}*y))" for j in range(13)
)
DATA = {"smooth": ("2 + sin(3*x)*cos(2*y)", 1.0), "rough": (f"4 + {ROUGH}", 0.5)}  # each with its regularity s
ALGORITHMS = [("GREEDY", "A"), ("GREEDY", "c"), ("GREEDY", "f"), ("P-GREEDY", "f")]
MOST_ELEMENTS = 30_000


def measure() -> pd.DataFrame:
    rows = []
    for (algorithm, datum), (kind, (expression, s)) in product(ALGORITHMS, DATA.items()):
        keys: dict[str, Any] = {"mesh": {"domain": "square", "h": 0.25}, datum: expression}
        problem = Problem(**keys)
        predicted = -(s + (datum != "A")) / 2  # −(t + s)/2, where h^t weighs the error
        mesh, delta = problem.mesh, 4.0
        while mesh.n_elements < MOST_ELEMENTS:
            before, delta = mesh.n_elements, delta * 2**predicted
            mesh, zeta = (GREEDY if algorithm == "GREEDY" else P_GREEDY)(mesh, problem, datum, delta)
            if mesh.n_elements > before:
                rows.append((algorithm, datum, kind, predicted, mesh.n_elements, zeta))
    return pd.DataFrame(rows, columns=["algorithm", "datum", "kind", "predicted", "n_elements", "zeta"])
