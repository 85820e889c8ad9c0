"""A mesh that a user's own rule makes."""

import shutil

import pandas as pd
from project import Project

CONFIG = """
problems: {plate: {mesh: {file: meshes/plate.inp}, f: 1}}
studies: {s: {problem: [plate, corner], tol: 0.5}}
"""
RULE = """
rule mesh_plate:
    input: "plate.txt"
    output: "meshes/plate.inp"
    shell: "grep -v '^#' {input} > {output}"
"""
PLATE = "*Node\n1,0,0\n2,1,0\n3,1,1\n4,0,1\n*Element, type=CPS3\n1,1,2,3\n2,1,3,4\n"
MODULE = """
import avem_study
module avem:
    snakefile: avem_study.SNAKEFILE
    config: config
    prefix: "sub"
use rule * from avem
"""


def with_made_mesh(folder):
    project = Project(folder, CONFIG)
    project.append("Snakefile", RULE)
    project.write("plate.txt", PLATE)
    return project


def test_runs_follow_the_content(tmp_path):
    project = with_made_mesh(tmp_path)
    assert project.planned()["mesh_plate"] == 1
    assert project.jobs()["runs"] == 2
    first = pd.read_csv(tmp_path / "results/s/summary.csv")
    assert "Nothing to be done" in project.call()

    project.append("plate.txt", "# the same mesh\n")
    assert project.jobs().keys() & {"mesh_plate", "runs"} == {"mesh_plate"}
    project.edit("plate.txt", "2,1,0\n3,1,1", "2,2,0\n3,2,1")
    assert "results/s is out of date" in project.call("--report", "report.html", code=2)
    assert project.jobs()["runs"] == 1
    second = pd.read_csv(tmp_path / "results/s/summary.csv")
    assert (first.run == second.run).tolist() == (first.eta == second.eta).tolist() == [False, True]

    shutil.rmtree(tmp_path / "results/meshes")  # which is scratch
    project.edit("mine.yaml", "tol: 0.5", "tol: 0.25")
    assert project.jobs("results/s/summary.csv")["runs"] == 2
    project.call()

    project.edit("Snakefile", RULE, "")
    assert project.planned() == {}  # the same runs as for a file that no rule makes


def test_a_bad_mesh_stops_before_its_runs_also_in_a_module(tmp_path):
    project = with_made_mesh(tmp_path)
    project.write("Snakefile", MODULE + RULE)
    project.edit("plate.txt", "3,1,1", "3,2,0")
    output = project.call("--retries", "2", code=1)
    assert output.count("avem: error: mine.yaml: problems.plate: mesh: meshes/plate.inp: ") == 1
    assert not list(tmp_path.glob("sub/results/runs/plate*"))
