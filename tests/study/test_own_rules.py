"""The examples of docs/guides/snakemake.md, and an archive that has them."""

import zipfile

import pandas as pd
import pytest
from helpers import ROOT
from PIL import Image
from project import Project
from test_docs import blocks

import avem_study
from avem.cli import main

CONFIG = """
author: me
studies:
  stiffness: {problem: corner, tol: 0.5, gamma: [1, 10]}
  other: {problem: corner, tol: 0.5, columns: {price: "mine.py:price"}, description: "<b>x</b> | *y* {z}"}
"""
PRICE = "import sympy\ndef price(solution):\n    return float(open('data/price.txt').read())\n"
SHELL = """
rule sign:
    input: "notes/{name}.txt"
    output: "results/{name}.signed"
    shell: "sh tools/sign.sh {input} {config[author]} > {output}"
"""
OUTPUTS = '"results/stiffness/best.csv", "results/other/best.csv", "results/a.signed", '


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("own rules"), CONFIG)
    for _, text in blocks(ROOT / "docs/guides/snakemake.md"):
        if text.startswith("# "):
            project.write(text.split()[1], text)
        elif "module avem" not in text:
            project.append("Snakefile", text)
    project.append("Snakefile", SHELL)
    project.edit("Snakefile", "rules.all.input,", f"rules.all.input, {OUTPUTS}")
    files = {"mine.py": PRICE, "data/price.txt": "10", "notes/a.txt": "a", "tools/sign.sh": 'cat "$1"; echo "$2"'}
    for name, text in (files | {"data/private.txt": "", ".env": ""}).items():
        project.write(name, text)
    project.append("Snakefile", 'SECRETS = ".env"\n')
    project.first_jobs = project.jobs("all_studies", "export_all")
    return project


def test_the_examples_of_the_manual(project):
    results = project.folder / "results"
    summary = pd.read_csv(results / "stiffness/summary.csv")
    assert pd.read_csv(results / "stiffness/best.csv").run.tolist() == [summary.run[summary.eta_constant.idxmin()]]
    assert sorted(path.stem for path in results.glob("vtu/*.vtu")) == sorted(summary.run)
    assert (project.first_jobs["runs"], project.first_jobs["my_convergence"]) == (3, 2)
    assert Image.open(results / "stiffness/figures/convergence.png").size == (640, 480)  # matplotlib's own
    assert project.planned("all_studies", "export_all") == {}
    table = avem_study.runs({"studies": {"s": {"problem": "corner", "tol": 0.5, "gamma": [1, 10]}}}, "s")
    assert table.to_dict("list") == summary[["run", "gamma"]].to_dict("list")

    deleted = project.call("all_studies", "export_all", "--delete-all-output", "--dry-run")
    runs = [*summary.run, pd.read_csv(results / "other/summary.csv").run[0]]
    assert [f"results/runs/{run}/run.nc" in deleted for run in runs] == [True, True, False]


def test_an_archive_has_the_users_rules_and_all_that_they_need(project, tmp_path, capsys):
    studies, out = [str(project.folder / "results" / name) for name in ("stiffness", "other")], tmp_path / "a.zip"
    assert main(["pack", studies[1], "--out", str(out)]) == 2
    assert "Pack each study that they use" in capsys.readouterr().err
    project.write("data/price.txt", "11")
    assert main(["pack", *studies, "--out", str(out)]) == 2
    assert "data/price.txt has changed" in capsys.readouterr().err
    project.write("data/price.txt", "10")
    assert main(["pack", *studies, "--out", str(out)]) == 0

    referee = Project(tmp_path / "unused")
    referee.folder = tmp_path / "referee"
    with zipfile.ZipFile(out) as archive:
        archive.extractall(referee.folder)
        assert not {"data/private.txt", ".env"} & set(archive.namelist())
    assert "\nsympy==" in (referee.folder / "requirements.txt").read_text()
    assert r"| other | \<b>x\</b> \| \*y\* {z} |" in (referee.folder / "README.md").read_text("utf-8")
    assert referee.call().endswith("reproduced: each of 2 studies agrees with its record, to the last digit.\n")
    for name in ("a.signed", "stiffness/figures/convergence.png"):
        assert (referee.folder / "results" / name).read_bytes() == (project.folder / "results" / name).read_bytes()
    assert pd.read_csv(referee.folder / "results/other/best.csv").price.tolist() == [10]
