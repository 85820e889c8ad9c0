"""A study's figures must come out for any axes, and for runs with zeros, gaps and a single solve."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread

from avem_core.results.plots import style
from avem_study.figures import general
from avem_study.figures.view import View
from avem_study.tables.measures import summarize

# For each problem: its solves, and the sizes of η and of the error.
PROBLEMS = {"plain": (6, 1, 1), "no $exact": (6, 1, np.nan), "_zero": (1, 0, 0), "once": (1, 1, 1)}


def study(axes):
    rows, histories = [], {}
    for k, values in enumerate(product(*axes.values())):
        keys = {"problem": "plain", "order": 1, "rtol": np.nan} | dict(zip(axes, values, strict=True))
        count, eta, error = PROBLEMS[keys["problem"]]
        n = (100 + 7 * k) * 2 ** np.arange(count)
        steps = pd.DataFrame({"module": "GALERKIN", "n_elements": n, "eta": eta / n**0.5, "h1_error": error / n**0.5})
        steps[["k", "step", "n_vertices", "n_dofs", "n_polygons", "global_index", "stabilization", "seconds"]] = 0
        first = steps[:1].assign(module="DATA", zeta=0.0, solver_iterations=np.nan)
        histories[str(k)] = pd.concat([first, steps], ignore_index=True)
        rows.append(
            keys | {"run": str(k), "status": "done" if k % 5 else "stalled"} | summarize(histories[str(k)], 1, 1)
        )
    return pd.DataFrame(rows), histories


@pytest.mark.parametrize(
    ("axes", "is_grid"),
    [
        ({"problem": ["_zero"]}, True),
        ({"problem": ["no $exact"], "gamma": [0.1, 1000]}, True),
        ({"order": [1, 2, 6], "rtol": [0.1, 0.01]}, True),
        ({"gamma": list(range(1, 31))}, True),
        ({"problem": list(PROBLEMS), "gamma": [0.1, 1000], "Lambda": [0, 2]}, True),
        ({"problem": list(PROBLEMS), "solver": ["direct", "multigrid"]}, True),
        ({"problem": list(PROBLEMS), "h": [0.5, 0.25, np.nan]}, False),
    ],
)
def test_every_figure_is_drawn(axes, is_grid, tmp_path, monkeypatch):
    monkeypatch.setattr(style, "DPI", 30)
    summary, histories = study(axes)
    varying = [axis for axis, values in axes.items() if len(values) > 1]
    drawings = [general.convergence, general.constants, general.heat_maps]
    for draw in drawings[: 1 + (len(varying) if is_grid else 1)]:
        draw(View(summary, varying, is_grid), histories, tmp_path / draw.__name__)
        assert imread(tmp_path / f"{draw.__name__}.png").std() > 0.02
