"""`avem pack`, and what a referee does with the archive."""

import re
import shutil
import subprocess
import sys
import zipfile

from helpers import ROOT
from project import Project
from test_thesis import Page

from avem.cli import main

CONFIG = """
problems:
  plate:
    mesh: {file: ../meshes/plate.inp}
    grids: {K: {file: data/K.csv, bounds: [0, 1, 0, 1]}}
    A: K
    f: 10
studies:
  mine: {description: "Is <my> rule any good?", problem: plate, table: data/runs.csv, marking: rules/mine.py:rule}
"""
FILES = {
    "../meshes/plate.inp": "*Include, input=parts/nodes.inp\n*Element, type=CPS3\n1,1,2,3\n2,1,3,4\n",
    "../meshes/parts/nodes.inp": "*Node\n1,0,0\n2,1,0\n3,1,1\n4,0,1\n",
    "data/K.csv": "1,3\n3,1\n",
    "data/runs.csv": "gamma;tol\n1;0,5\n2,5;0,5\n",
    "rules/mine.py": "from helper import SHARE\ndef rule(u, eta2, theta):\n    return eta2 >= SHARE * eta2.max()\n",
    "rules/helper.py": "SHARE = 0.3\n",
}


def test_a_packed_study_runs_elsewhere_and_notices_changes(tmp_path, capsys):
    author, archive = Project(tmp_path / "author/project", CONFIG), tmp_path / "study.zip"
    for name, text in FILES.items():
        author.write(name, text)
    command = ["pack", str(author.folder / "results/mine"), "--out", str(archive)]
    assert main(command) == 2
    assert "this is no finished study" in capsys.readouterr().err
    author.call()
    author.edit("rules/helper.py", "0.3", "0.4")
    refusal = subprocess.run([sys.executable, "-m", "avem", *command], capture_output=True, text=True)
    assert (refusal.returncode, "an input has changed" in refusal.stderr) == (2, True)
    author.edit("rules/helper.py", "0.4", "0.3")
    assert main(command) == 0
    shutil.rmtree(tmp_path / "author")

    referee = Project(tmp_path / "unused")
    referee.folder = tmp_path / "the referee's"
    with zipfile.ZipFile(archive) as packed:
        packed.extractall(referee.folder)
        assert not [name for name in packed.namelist() if str(tmp_path).encode() in packed.read(name)]
    assert "Is <my> rule any good?" in Page(referee.folder / "expected/mine/index.html").text
    assert "Is <my> rule any good?" in Page(referee.folder / "expected/index.html").text
    assert "pip install -r requirements.txt\nsnakemake --cores all\n" in (referee.folder / "README.md").read_text(
        "utf-8"
    )
    wheel, *pins = (referee.folder / "requirements.txt").read_text().split()
    assert all(re.fullmatch(r"[a-z0-9-]+==[\w.]+", pin) for pin in pins)
    assert {"numba", "llvmlite", "snakemake"} <= {pin.partition("==")[0] for pin in pins}
    with zipfile.ZipFile(referee.folder / wheel) as code:  # .ci/install-test installs it
        assert code.read("avem/api.py") == (ROOT / "avem/api.py").read_bytes()
        assert code.read("avem_study/workflow/rules/runs.smk") == (ROOT / "workflow/rules/runs.smk").read_bytes()

    assert referee.call().endswith("avem: reproduced: mine agrees with its record, to the last digit.\n")
    assert "Beside its record: identical in 2 runs" in Page(referee.folder / "results/index.html").text
    comparing = ["compare", *(str(referee.folder / folder / "mine") for folder in ("results", "expected"))]
    assert main(comparing) == 0
    for name, old, new, words in [
        ("config/config.yaml", "gamma: 2.5", "gamma: 2.6", "gamma is 2.6, not 2.5"),
        (
            "config/config.yaml",
            "f: 10",
            "f: 10.001",
            "its problem, mesh, grid, reference or a function of yours has changed",
        ),
        ("rules/helper.py", "0.3", "0.5", "its problem, mesh, grid, reference or a function of yours has changed; "),
    ]:
        referee.edit(name, old, new)
        output = referee.call("results/mine/summary.csv", code=1)
        assert words in output
        assert output.endswith("avem: NOT reproduced: the record differs for mine.\n")
        assert main(comparing) == 1
        referee.edit(name, new, old)


def test_a_mesh_with_an_absolute_include_is_refused(tmp_path, capsys):
    project = Project(tmp_path, "studies: {s: {problem: {mesh: {file: plate.inp}, f: 1}, tol: 1}}")
    project.write("nodes.inp", FILES["../meshes/parts/nodes.inp"])
    project.write("plate.inp", FILES["../meshes/plate.inp"].replace("parts/nodes.inp", str(tmp_path / "nodes.inp")))
    project.call()
    assert main(["pack", str(tmp_path / "results/s"), "--out", str(tmp_path / "s.zip")]) == 2
    assert "nodes.inp by an absolute path" in capsys.readouterr().err
    assert not (tmp_path / "s.zip").exists()
