"""The keys `style` and `width`, a matplotlibrc, and mathematics in labels."""

import zipfile

import pytest
from PIL import Image
from project import Project

from avem.cli import main

CONFIG = r"""
style: looks/journal.mplstyle
studies:
  s:
    problem: corner
    tol: 0.25
    width: 3.3
    figures:
      mine: {x: n_dofs, y: eta, y_label: '$\eta_\mathcal{T}$', curves: {'$N^{-1/2}$': x^-0.5}}
"""


def test_an_edit_redraws_without_a_solve_and_a_pack_keeps_the_look(tmp_path):
    project = Project(tmp_path, CONFIG)
    project.write("looks/journal.mplstyle", "savefig.dpi: 100")

    def redrawn():
        jobs, picture = project.jobs(), Image.open(tmp_path / "results/s/figures/mine.png")
        assert jobs["draw_figure"] == 3
        return jobs["runs"], picture.width, picture.getpixel((0, 0))[:3]

    assert redrawn() == (1, 330, (255, 255, 255))
    project.edit("looks/journal.mplstyle", "100", "50")
    assert redrawn() == (0, 165, (255, 255, 255))
    project.edit("mine.yaml", "3.3", "4")
    project.call()
    project.write("matplotlibrc", "figure.facecolor: red\nsavefig.dpi: 20")
    assert redrawn() == (0, 200, (255, 0, 0))
    assert not project.planned()

    assert main(["pack", str(tmp_path / "results/s"), "--out", str(tmp_path / "s.zip")]) == 0
    with zipfile.ZipFile(tmp_path / "s.zip") as archive:
        assert {"looks/journal.mplstyle", "matplotlibrc"} <= set(archive.namelist())
        assert b"style: ../looks/journal.mplstyle" in archive.read("config/config.yaml")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (r"\eta_", r"\etta_", r"studies.s: figures.mine: y_label: '$\\etta_"),
        ("{-1/2}", "{-1/2", "curves"),
        ("3.3", "[3.3, 7]", "studies.s: width: "),
        ("looks/", "", "style: "),
    ],
)
def test_a_fault_is_refused_before_any_job(old, new, message, tmp_path):
    project = Project(tmp_path, CONFIG.replace(old, new))
    project.write("looks/journal.mplstyle", "")
    output = project.call(code=2)
    assert message in output and "Traceback" not in output
    assert not (tmp_path / "results/runs").exists()
