"""Orders, rtol, grids and quantities, through the real snakemake."""

import pandas as pd
import pytest
import xarray as xr
from project import Project

from avem import solve
from avem.support.digits import with_bar

CONFIG = """
problems:
  t4: config/examples/t4.yaml
  layers:
    mesh: {domain: square, h: 0.5, regions: {1: {where: x < 0.5}}}
    grids: {K: {file: K.csv, bounds: [0, 1, 0, 1]}}
    define: {a: 2*K}
    A: a
    boundary: {left: {dirichlet: 0}, right: {dirichlet: 1}, default: {neumann: 0}}
    quantities: {out: {flux: left}, average: {mean: 1}}
studies:
  mixed: {problem: [t4, layers, corner], order: [1, 2], rtol: 0.1}
  unnamed: {problem: [layers, corner]}
  plain: {problem: corner}
"""


def test_a_study_with_all_of_them(tmp_path):
    project = Project(tmp_path, CONFIG)
    project.write("K.csv", "1,3\n1,3\n")
    assert "compile_more_kernels" not in project.call("plain", "--dry-run")
    jobs = project.jobs("mixed", "results/unnamed/summary.csv")
    assert (project.output.count("rule compile_more_kernels:"), jobs["draw_figure"]) == (1, 5)

    summary = pd.read_csv(tmp_path / "results/mixed/summary.csv", index_col=["problem", "order"])
    names = ["probe", "heat", "out", "average"]
    assert list(summary)[-10:] == [*names, *(f"{name}_error_bar" for name in names), "message", "notices"]
    assert summary[["tol", "eps0"]].isna().all(axis=None)
    assert summary.out["layers"].tolist() == pytest.approx([-3, -3])  # two layers in series
    assert summary.average["layers"].tolist() == pytest.approx([0.375, 0.375])
    alone, row = solve("corner", order=2, rtol=0.1, progress=False), summary.loc["corner", 2]
    assert (row.l2_error, row.energy_error) == pytest.approx((alone["l2_error"][-1], alone["energy_error"][-1]))
    assert (row.effectivity, row.eta_constant) == pytest.approx((row.eta / row.energy_error, row.eta * row.n_elements))
    page = (tmp_path / "results/mixed/index.html").read_text("utf-8")
    assert f"<td>{with_bar(*summary.loc['t4', 2][['probe', 'probe_error_bar']])}<" in page
    history = pd.read_csv(tmp_path / "results/mixed/history.csv")
    assert set(history.problem[history.probe.notna()]) == {"t4"}
    with xr.open_dataset(tmp_path / "results/mixed/history.nc") as stored:
        assert stored.probe.sel(problem="t4", order=2).dropna("row")[-1] == pytest.approx(summary.probe["t4", 2])
        assert (stored.rtol, stored.probe.sel(problem="layers").count()) == (0.1, 0)

    unnamed = pd.read_csv(tmp_path / "results/unnamed/summary.csv")
    assert (unnamed.rtol[0], unnamed.tol[1]) == (1e-3, 0.125)
    project.write("K.csv", "1,4\n1,4\n")
    assert project.planned("mixed")["runs"] == 2
