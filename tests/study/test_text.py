"""What a study's LaTeX and figures say: users' text as it was, and no figure of a sample that is not whole."""

import warnings

import numpy as np
import pandas as pd
import pytest
from helpers import pdflatex
from matplotlib.figure import Figure

from avem.plots.canvas import figure
from avem.plots.style import plain
from avem_study.figures.samples import histograms
from avem_study.tables.latex import escaped
from avem_study.tables.statistics import QUANTILES, write_statistics

NAMES = ["heat in 10³ W·m⁻²", "CO₂ at 10⁻⁴ ‰", "-½ max", '=q <i>$a_b$ 5% {z} & "w"', "_two #2 \\ ~^", "\\⁻⁴ ℃"]


@pytest.mark.parametrize(
    ("text", "tex"),
    [
        ("10³ m⁻²", "10$^{3}$ m$^{-2}$"),
        ("CO₂", "CO$_{2}$"),
        ("1½", r"1{\textonehalf}"),
        ("a--b 5%", r"a{-}{-}b 5\%"),
        ("ж", "(U+0436)"),
    ],
)
def test_latex_keeps_what_a_sign_means(text, tex):
    assert escaped(text) == tex


def test_figures_have_each_sign(tmp_path, caplog):
    assert plain("10⁻⁴ $") == r"10$^{-4}$ \$"
    with warnings.catch_warnings(action="error"), figure(tmp_path / "names", 4, layout=None) as canvas:
        for k, name in enumerate(NAMES):
            canvas.text(0.1, 0.1 + k / 7, plain(name))
        canvas.text(0.5, 0.5, r"$\gamma$ = 1, " + plain(NAMES[1]))
    assert "glyph" not in caplog.text


def sample(status):
    values = pd.DataFrame({name: [1.0, 2, 6, 3, 4, 5] for name in NAMES})
    summary = pd.concat(
        [pd.DataFrame({"gamma": [1, 1, 1, 2, 2, 2], "status": ["done"] * 5 + [status]}), values], axis=1
    )
    summary.loc[5, NAMES] = np.nan
    return summary, {"axes": ["gamma", "a"], "sampled": {"a": "normal"}, "quantities": NAMES}


@pytest.mark.parametrize("status", ["failed", "max_elements"])
def test_no_statistics_of_the_runs_that_are_left(status, tmp_path):
    summary, layout = sample(status)
    summary.to_csv(tmp_path / "summary.csv", index=False)
    write_statistics(tmp_path, layout, "AVEM 0")
    whole, broken = pd.read_csv(tmp_path / "statistics.csv").iloc[:2].to_dict("records")
    assert (whole["mean"], whole["median"], whole["std"]) == pytest.approx((3, 2, 7**0.5))
    assert (broken["runs"], broken["values"], broken["failed"]) == (3, 2, status == "failed")
    assert np.isnan([broken[name] for name in ("mean", "std", "standard_error", *QUANTILES)]).all()
    text = (tmp_path / "statistics.tex").read_text()
    assert "would be biased" in text and "3.5" not in text
    pdflatex(tmp_path / "statistics.tex")


def test_no_histogram_of_the_runs_that_are_left(tmp_path, monkeypatch):
    counts = []

    def count(canvas, path, **_):
        counts.append({int(patch.get_data().values.sum()) for axes in canvas.axes for patch in axes.patches})
        path.touch()

    monkeypatch.setattr(Figure, "savefig", count)
    summary, layout = sample("failed")
    histograms(summary, layout, tmp_path / "both")
    histograms(summary[3:], layout, tmp_path / "broken")
    assert (counts[0], counts[-1]) == ({3}, set())
