import json
import shutil

import pandas as pd
import pytest
from helpers import FAULTS, ROOT
from project import Project

from avem import load, solve
from avem_study.planning.batch import Batch

DRAWN = """
problems:
  thin: &ring
    define: {R: 0.5, edge: r > 0.99, q: 1}
    mesh:
      shapes: [{circle: [0, 0, 1], region: 1}, {circle: [0, 0, R], hole: true}]
      boundaries: {outer: {where: edge}}
    f: {1: q}
    boundary: {outer: {dirichlet: 1}, default: {dirichlet: 0}}
  heated: {<<: *ring, define: {R: 1/2, edge: r > 0.99, q: 2}}
  thick: {<<: *ring, define: {R: 0.25, edge: r > 0.99, q: 0}}
studies: {rings: {problem: [thin, heated, thick], tol: 0.125}}
"""


def last_run(project, study, **where):
    summary = pd.read_csv(project.folder / "results" / study / "summary.csv")
    for key, value in where.items():
        summary = summary[summary[key] == value]
    return load(project.folder / "results/runs" / summary.run.item())


def test_problems_share_a_drawn_mesh_if_its_constants_agree(tmp_path):
    project = Project(tmp_path, DRAWN)
    assert project.jobs("results/rings/summary.csv")["runs"] == 3
    (batch,) = tmp_path.glob("results/batches/*")
    assert len({run.mesh for run in Batch.read(batch).runs}) == 2
    assert last_run(project, "rings", problem="thick").evaluate(0.3, 0.4) == pytest.approx(0.5, abs=0.003)
    project.edit("mine.yaml", "R: 0.25", "R: 0.3")
    assert project.planned()["runs"] == 1


def test_a_change_to_an_included_file_reruns_the_study(tmp_path):
    source = FAULTS / "workflow_stale_include"
    project = Project(tmp_path, (source / "study.yaml").read_text())
    for name in ("m.inp", "bulk.inp"):
        shutil.copy(source / name, tmp_path)
    project.call("results/s/summary.csv")
    assert last_run(project, "s").evaluate(0.5, 0.5) == pytest.approx(0.0737, abs=0.002)
    shutil.copy(source / "wide.inp", tmp_path / "bulk.inp")
    project.call("results/s/summary.csv")
    assert last_run(project, "s").evaluate(1, 0.5) == pytest.approx(0.1139, abs=0.002)


def test_a_study_of_tied_sides_gives_what_solve_gives(tmp_path):
    problems = {
        "cell": str(ROOT / "config/examples/composite.yaml"),
        "coated": {"base": "cell", "boundary": {"coat": {"contact": 20}}},
        **{name: str(FAULTS / name / "case.yaml") for name in ("periodic_file", "inner_line", "inner_electrode")},
    }
    config = {"problems": problems, "studies": {"tied": {"problem": list(problems), "rtol": 1e-3}}}
    project = Project(tmp_path, json.dumps(config))
    project.call("results/tied/summary.csv")
    for name, problem in problems.items():
        alone = solve(problem | {"base": problems["cell"]} if name == "coated" else problem, rtol=1e-3, progress=False)
        assert last_run(project, "tied", problem=name).quantities == pytest.approx(alone.quantities, rel=1e-9)
