"""What a study publishes, through the real snakemake: the walk-through in the docs, odd names, and runs that fail."""

import html.parser
import re
import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import ROOT, pdflatex
from PIL import Image
from project import Project
from test_docs import blocks

import avem
from avem import Problem, load, solve
from avem_study.tables.files import read_csv

ODD = "=a_b & <i>50% #é"
RULES = """
import os
def raises(solution, eta_squared, theta):
    raise ValueError("=a_b & <i>")
def crashes(solution, eta_squared, theta):
    if not os.path.exists("mended"):
        os.kill(os.getpid(), 9)
    return eta_squared > 0
"""


class Page(html.parser.HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = [], [], ""
        self.feed(path.read_text("utf-8"))
        for link in self.links:  # it works offline
            assert link.startswith(("data:", "#")) or (path.parent / link).exists(), link

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_the_walk_through(tmp_path):
    project, files = Project(tmp_path), {}
    for language, text in blocks(ROOT / "docs/guides/thesis.md"):
        if language != "sh":
            project.write(name := text.split()[1], text)
            files[name] = text
    assert len(files["sharp.yaml"].splitlines()) <= 13
    project.arguments = ["--configfile", "sharp.yaml"]
    last_lines = project.call().rpartition("\n\n")[2].splitlines()
    folder = tmp_path / "results/sharp"
    assert (last_lines[0], last_lines[-1]) == ("avem: 12 runs: 12 done", f"avem: open {folder / 'index.html'}")
    assert len(last_lines) <= 7

    summary, eoc = pd.read_csv(folder / "summary.csv"), pd.read_csv(folder / "eoc.csv")
    assert summary.alpha[:3].tolist() == [100, 1000, 10000]
    rule = f"{tmp_path / 'mine.py'}:worst_share"
    alone = solve(Problem("peak", define={"alpha": 100}), theta=0.6, marking=rule, tol=0.25, progress=False)
    with xr.open_dataset(folder / "history.nc") as stored:
        ours = stored.sel(alpha=100, theta=0.6, marking="mine.py:worst_share").eta.dropna("row")
        assert ours.values.tolist() == alone.history.eta.dropna().tolist()
    assert eoc.groupby("curve").k.apply(list).tolist() == [[0, 1, 2]] * 12
    assert eoc.eta_eoc[eoc.k == 2].to_numpy() == pytest.approx(0.5, abs=0.1)

    page = Page(folder / "index.html")
    assert page.tags.count("figure") == page.tags.count("figcaption") == 5 + 2 * 12
    assert "where η reaches the tolerance" in page.text
    assert f"AVEM {avem.__version__}" in page.text
    assert (folder / "config.yaml").read_text("utf-8") in page.text
    assert Page(tmp_path / "results/index.html").links[1:] == ["sharp/index.html", "sharp/figures/cost.png"]

    project.append("mine.py", "\n\ndef spare():  # unused\n    pass\n")
    assert project.planned() == {}
    project.edit("mine.py", "theta / 3", "theta / 2")
    assert project.planned()["runs"] == 6
    project.edit("mine.py", "theta / 2", "theta / 3")
    project.arguments = ["--configfile", "results/sharp/config.yaml"]
    assert project.planned() == {}

    assert {Image.open(file).width for file in folder.glob("figures/*.png")} == {990}  # 3.3 inches
    log = pdflatex(tmp_path / "chapter.tex")
    assert "Overfull" not in log
    assert "empty" not in log  # pgfplots has found points
    pdflatex(folder / "eoc.tex")


def test_odd_names_and_failing_runs_in_every_output(tmp_path):
    config = f"""
problems:
  "{ODD}": {{base: plain, quantities: {{"{ODD}": {{integral: all}}}}, define: {{k: 3}}}}
  plain: {{mesh: {{domain: square, h: 1/n}}, define: {{n: 8, k: 1, a_b: 1}}, f: k*a_b}}
studies:
  odd_names:
    problem: ["{ODD}", plain]
    define: {{a_b: [2]}}
    marking: [maximum, "=a_b&<.py:raises"]
    stabilization: [interpolant, projection]
    tol: 0.125
  paper: {{problem: paper, marking: "=a_b&<.py:crashes", tol: 1, analysis: conventions}}
"""
    project = Project(tmp_path, config)
    project.write("=a_b&<.py", RULES)
    last_lines = project.call(code=1).rpartition("\n\n")[2]
    assert last_lines.startswith("avem: 9 runs: 5 failed, 4 done\n  failed: ")
    folder, message = tmp_path / "results/odd_names", "marking: =a_b&<.py: line 4: ValueError: =a_b & <i>"
    summary = read_csv(folder / "summary.csv")
    assert summary.status.tolist() == ["done", "done", "failed", "failed"] * 2
    assert (summary.problem[0], summary.marking[2], summary.message[2]) == (ODD, "=a_b&<.py:raises", message)
    assert not summary.notices.str.contains("define", na=False).any()  # n is used, though only by the mesh
    assert summary[ODD][0] == pytest.approx(6 * 0.0351443, rel=0.05)
    for file in (tmp_path / "results").rglob("*.csv"):
        assert not re.search(r'(^|,)"?=', file.read_text("utf-8"), re.MULTILINE), file
    history = read_csv(folder / "history.csv")
    assert set(history.stabilization_form) == {"interpolant", "projection"}
    assert history.stabilization.dtype == float
    with xr.open_dataset(folder / "history.nc") as stored:
        one = stored.sel(problem=ODD, a_b=2, stabilization_form="projection")
        assert one.status.values.tolist() == ["done", "failed"]
        assert np.isfinite(one[ODD]).any("row").values.tolist() == [True, False]
    for name in ("index.html", "summary.html"):
        page = Page(folder / name)
        assert ODD in page.text
        assert message in page.text
        assert "i" not in page.tags
    assert {path.stem for path in folder.glob("figures/*.pdf")} >= {"convergence", "heat_maps", "quantities"}

    # A study whose only run has crashed still has its page, and the next call tries that run again.
    assert Page(tmp_path / "results/index.html").links[1::2] == ["paper/index.html", "odd_names/index.html"]
    page = Page(tmp_path / "results/paper/index.html")
    assert "ended with code 137" in page.text
    assert "Not made, since runs have failed" in page.text
    shutil.copytree(tmp_path / "results/paper", tmp_path / "crashed")
    project.write("mended", "")
    assert project.jobs(code=1)["runs"] == 1
    assert "last mesh: elements" in Page(tmp_path / "results/paper/index.html").text

    assert r"=a\_b \& \ensuremath{<}i\ensuremath{>}50\% \#\'e" in (folder / "summary.tex").read_text()
    for file in [*folder.glob("*.tex"), *tmp_path.glob("crashed/*.tex")]:
        assert "Overfull" not in pdflatex(file)


def test_an_interrupted_run_is_never_taken_for_finished(tmp_path):
    project = Project(tmp_path, "studies: {s: {problem: lshape, tol: 0.25}}")
    project.call("results/s/summary.csv")
    (run,) = (tmp_path / "results/runs").iterdir()
    result = load(run)
    result._attributes["status"] = "interrupted"  # as after Ctrl-C on `avem run --out` that folder
    result.save(run)
    assert project.jobs("results/s/summary.csv")["runs"] == 1
    assert load(run).status == "done"


def test_ctrl_c_on_snakemake_leaves_no_row(tmp_path):
    project = Project(tmp_path, "studies: {s: {problem: lshape, tol: 0.25, marking: mine.py:rule}}")
    press = "if not os.path.exists('pressed'): open('pressed', 'w'); raise KeyboardInterrupt"
    project.write("mine.py", f"import os\ndef rule(u, eta_squared, theta):\n    {press}\n    return eta_squared > 0")
    assert project.call("results/s/summary.csv", code=1).endswith("avem: 1 run: 1 not finished\n")
    assert project.jobs("results/s/summary.csv")["runs"] == 1
    assert pd.read_csv(tmp_path / "results/s/summary.csv").status.tolist() == ["done"]
