import io
import subprocess

import matplotlib
import numpy as np
import pytest
from helpers import ROOT, STORED
from matplotlib.image import imread

import avem
from avem import InputError, load, solve
from avem.cli import main
from avem.plots.thumbnails import thumbnails

HISTORY = STORED / "b0b8e4d/history.nc"


@pytest.fixture(scope="module")
def plane():
    return solve({"mesh": {"domain": "lshape"}, "exact": "x + 2*y"}, tol=1, progress=False)


def test_a_notebook_gets_a_picture(paper):
    figure = paper.plot()
    assert imread(io.BytesIO(figure._repr_png_())).std() > 0.1
    assert "one or two hanging nodes" in [text.get_text() for text in figure.legends[0].texts]


def test_a_zoom_shows_the_values_in_its_window(plane):
    axes = plane.plot("solution", zoom=[-1e-3, 0, 0.5, 0.501]).axes[0]
    assert (*axes.get_xlim(), *axes.get_ylim()) == (-1e-3, 0, 0.5, 0.501)
    assert axes.images[0].get_clim() == pytest.approx((0.999, 1.002), abs=1e-5)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"what": "mash"}, "Did you mean 'mesh'"),
        ({"zoom": [0, 1]}, r"zoom: expected \[x0"),
        ({"zoom": [1, 0, 0, 1]}, "x0 < x1"),
        ({"zoom": [5, 6, 0, 1]}, "misses the domain"),
    ],
)
def test_bad_plots(plane, keys, message):
    with pytest.raises(InputError, match=message):
        plane.plot(**keys)


def test_the_command_zooms(plane, tmp_path, monkeypatch):
    monkeypatch.setitem(matplotlib.rcParams, "savefig.dpi", 40)
    plane.save(tmp_path)
    (tmp_path / "case.yaml").write_text("problem: lshape")
    for source, file in (("run.nc", "mesh.png"), ("case.yaml", "case_mesh.png")):
        pictures = []
        for zoom in ([], ["--zoom", "-1e-1", ".1", "-1/10", "0.1"], ["--zoom", "0.5", "0.6", "-0.6", "-0.5"]):
            assert main(["plot", str(tmp_path / source), *zoom]) == 0
            pictures.append((tmp_path / file).read_bytes())
        assert len(set(pictures)) == 3


def test_a_studys_history_is_plotted_and_is_no_run(tmp_path, capsys):
    assert main(["plot", str(HISTORY), "--out", str(tmp_path)]) == 0
    assert imread(tmp_path / "convergence.png").std() > 0.02
    assert main(["export", str(HISTORY), str(tmp_path / "u.vtu")]) == 2
    assert "this is a study's history" in capsys.readouterr().err


def test_thumbnails_are_the_right_way_up(plane):
    small = thumbnails(plane)
    assert small.limits == pytest.approx((-3, 3))
    pixels, strip = np.array(small.solution, float), np.array(small.colours, float)[0]
    assert pixels[0, -1] == pytest.approx(strip[-1], abs=5)
    assert pixels[-1, 0] == pytest.approx(strip[0], abs=5)
    assert pixels[-1, -1].min() == np.array(small.mesh)[-20:, -20:].min() == 255  # the notch


def test_a_result_says_what_made_it(plane, tmp_path):
    plane.save(tmp_path)
    versions = load(tmp_path).versions
    assert versions["avem"] == avem.__version__
    if (ROOT / ".git").exists():
        head = subprocess.run(["git", "rev-parse", "HEAD"], cwd=ROOT, capture_output=True, text=True).stdout.strip()
        assert versions["commit"].removesuffix("-dirty") == head
