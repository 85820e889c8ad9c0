"""A study's figures must come out for any axes, and for runs with zeros, gaps and a single solve."""

from itertools import product

import matplotlib
import numpy as np
import pandas as pd
import pytest
from helpers import arrays
from matplotlib.image import imread

from avem.plots.canvas import Canvas
from avem_study.figures import general
from avem_study.figures.view import COSTS, View
from avem_study.tables.measures import costs_at_tol, summarize

# For each problem: its solves, and the sizes of η and of the error.
PROBLEMS = {"plain": (6, 1, 1), "no $exact": (6, 1, np.nan), "_zero": (1, 0, 0), "once": (1, 1, 1)}


def study(axes):
    rows, histories = [], {}
    for k, values in enumerate(product(*axes.values())):
        keys = {"problem": "plain", "order": 1, "rtol": np.nan, "tol": 0.05} | dict(zip(axes, values, strict=True))
        count, eta, error = PROBLEMS[keys["problem"]]
        n = (100 + 7 * k) * 2 ** np.arange(count)
        steps = pd.DataFrame({"module": "GALERKIN", "n_elements": n, "eta": eta / n**0.5, "h1_error": error / n**0.5})
        steps[["k", "step", "n_vertices", "n_polygons", "global_index", "stabilization"]] = 0
        steps = steps.assign(n_dofs=n // 2 * (count > 1), seconds=0.1)
        first = steps[:1].assign(module="DATA", zeta=0.0, solver_iterations=np.nan)
        histories[str(k)] = pd.concat([first, steps], ignore_index=True)
        rows.append(
            keys
            | {"run": str(k), "status": "done" if k % 5 else "stalled"}
            | summarize(arrays(histories[str(k)]), 1, 1)
            | costs_at_tol(arrays(histories[str(k)]), 0.05)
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
        ({"alpha": [-1, 0, 1], "theta": list(np.linspace(0.1, 1, 7)), "Lambda": list(range(8))}, True),
    ],
)
def test_every_figure_is_drawn(axes, is_grid, tmp_path, monkeypatch):
    monkeypatch.setitem(matplotlib.rcParams, "savefig.dpi", 30)
    summary, histories = study(axes)
    varying = [axis for axis, values in axes.items() if len(values) > 1]
    drawings = [general.convergence, general.compensated, general.constants, general.heat_maps]
    for draw in drawings[: 2 + (len(varying) if is_grid else 1)]:
        draw(View(summary, varying, is_grid, x_axis=list(COSTS)[len(summary) % 3]), histories, tmp_path / draw.__name__)
        picture = imread(tmp_path / f"{draw.__name__}.png")
        assert picture.std() > 0.02
        assert picture.shape[0] <= 9.6 * 30 and picture.shape[1] <= 7.2 * 30  # it fits a page


@pytest.fixture
def drawn(monkeypatch):
    """The figure that a function draws for a study."""
    figures = []
    monkeypatch.setattr(Canvas, "savefig", lambda self, path, **_: figures.append(self) or path.touch())

    def draw(function, summary, histories, tmp_path, *layout, **more):
        function(View(summary, *layout, **more), histories, tmp_path / "figure")
        return figures[-1]

    return draw


def test_ticks_sit_on_the_values_and_the_legend_matches_the_lines(drawn, tmp_path):
    summary, histories = study({"alpha": [100, 300, 5000], "theta": [0.1, 0.3, 0.5, 0.7]})
    figure = drawn(general.constants, summary, histories, tmp_path, ["theta", "alpha"], True, constants=["alpha"])
    axes, legend = figure.axes[0], figure.legends[0]
    assert (axes.get_xlabel(), axes.get_xticks().tolist()) == (r"$\alpha$", [100, 300, 5000])
    assert axes.get_ylabel() == r"elements at $\eta$ = 0.05"
    assert np.concatenate([line.get_ydata() for line in axes.lines]) == pytest.approx(400)  # wherever the runs stopped
    looks = [
        [(one.get_color(), one.get_marker(), one.get_ls()) for one in lines]
        for lines in (axes.lines[::2], legend.legend_handles[:4])
    ]
    assert looks[0] == looks[1]


def test_labels_leave_out_a_limit_that_rides_along(drawn, tmp_path):
    summary, histories = study({"theta": [0.5, 1]})
    summary["max_elements"] = [5_000_000, 1000]
    figure = drawn(general.convergence, summary, histories, tmp_path, ["theta", "max_elements"], False)
    assert [text.get_text() for text in figure.legends[0].texts][:2] == [r"$\theta$ = 0.5", r"$\theta$ = 1"]


def test_a_spread_of_two_percent_takes_a_small_part_of_the_colours(drawn, tmp_path):
    summary, histories = study({"gamma": [1, 2], "theta": [0.5, 1]})
    summary["eta_constant"] = [1, 1.02, 1, 1.01]
    image = drawn(general.heat_maps, summary, histories, tmp_path, ["gamma", "theta"], True).axes[1].images[0]
    assert 0 < image.norm(1.02) - image.norm(1) < 0.05


def test_a_short_logarithmic_colour_bar_has_few_plain_labels(drawn, tmp_path):
    summary, histories = study({"gamma": [1, 2], "theta": [0.5, 1]})
    summary["eta_constant"] = [1.15, 3, 30, 87]
    figure = drawn(general.heat_maps, summary, histories, tmp_path, ["gamma", "theta"], True)
    labels = figure.axes[1].images[0].colorbar.ax.get_yticklabels(which="both")
    shown = [label.get_text() for label in labels if label.get_text() and 1.15 < label.get_position()[1] < 87]
    assert shown == ["2", "5", "10", "20", "50"]


def test_compensated_panels_share_a_scale_within_each_order(drawn, tmp_path):
    axes = {"gamma": [1, 2, 3], "order": [2, 4], "solver": ["direct", "multigrid"]}
    a, b, c, d = (one.get_ylim() for one in drawn(general.compensated, *study(axes), tmp_path, list(axes), True).axes)
    assert a == b != c == d


def test_the_compensated_view_is_level_at_the_optimal_rate(drawn, tmp_path):
    figure = drawn(general.compensated, *study({"gamma": [1, 2]}), tmp_path, ["gamma"], True, x_axis="unknowns")
    assert figure.axes[0].get_xlabel() == "unknowns $N$"
    assert figure.axes[0].lines[0].get_ydata() == pytest.approx(0.5**0.5)
