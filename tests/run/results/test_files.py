import json
import shutil

import h5py
import matplotlib
import meshio
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import ROOT, STORED, signed_area
from matplotlib.image import imread

from avem import InputError, load, solve
from avem.cli import main
from avem.plots import fields
from avem.results.storage import FORMAT_VERSION
from avem.support.files import atomic

COLUMNS = (
    "k module step n_elements n_vertices n_dofs n_polygons n_marked global_index eta zeta zeta_A zeta_c zeta_f "
    "stabilization h1_error solver_iterations seconds l2_error energy_error effectivity"
)


def run(tmp_path, text, encoding="utf-8", newline="\n"):
    (tmp_path / "case.yaml").write_text(text, encoding, newline=newline)
    return main(["run", str(tmp_path / "case.yaml"), "--out", str(tmp_path / "out")])


def test_run_writes_what_pandas_and_xarray_open(tmp_path, paper):
    assert run(tmp_path, "problem: paper") == 0
    history = pd.read_csv(tmp_path / "out/history.csv")
    assert list(history) == COLUMNS.split()
    pd.testing.assert_frame_equal(
        history.drop(columns="seconds"), paper.history.drop(columns="seconds"), rtol=1e-12, atol=0
    )
    assert history.eta.isna().equals(history.module == "DATA")
    assert history.zeta.isna().equals(history.module == "GALERKIN")
    with xr.open_dataset(tmp_path / "out/run.nc") as stored:
        assert stored.drop_vars("seconds").equals(paper.dataset.drop_vars("seconds"))
        assert stored.identical(load(tmp_path / "out").dataset)
        assert (stored.format_version, stored.status) == (3, "done")
        assert json.loads(stored.case)["Lambda"] == 10
        assert json.loads(stored.versions)["numpy"] == np.__version__


def test_the_stored_case_repeats_the_run(paper):
    assert np.array_equal(solve(**paper.case, progress=False)["u"], paper["u"])


@pytest.mark.parametrize(("encoding", "newline"), [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("utf-16-be", "\r")])
def test_cases_as_people_save_them(tmp_path, encoding, newline):
    assert run(tmp_path, "Problem: lshape\t\nΛ: 2.0\nγ:\xa01e1\ntol: 1/2\n", encoding, newline) == 0
    assert {"Lambda": 2, "gamma": 10, "tol": 0.5}.items() <= load(tmp_path / "out").case.items()


def test_a_code_page_is_refused_not_guessed(tmp_path, capsys):
    assert run(tmp_path, "problem: paper\n# für\n", "cp1252") == 2
    assert "line 2 is not UTF-8" in capsys.readouterr().err


def test_a_stopped_run_exits_with_3_and_keeps_its_files(tmp_path, caplog):
    assert run(tmp_path, "problem: paper\nmax_elements: 1000") == 3
    assert "Stopped early" in caplog.text
    assert load(tmp_path / "out").status == "max_elements"


def test_export_has_counter_clockwise_polygons_with_all_their_nodes(tmp_path, paper):
    paper.save(tmp_path)
    assert main(["export", str(tmp_path / "run.nc"), str(tmp_path / "u.vtu")]) == 0
    mesh = meshio.read(tmp_path / "u.vtu")
    assert mesh.points.dtype == mesh.point_data["u"].dtype == np.float64
    assert np.array_equal(mesh.point_data["u"], paper["u"])
    assert list(mesh.cell_data) == ["A_xx", "A_xy", "A_yy", "c", "f", "eta"]
    areas = np.concatenate([signed_area(mesh.points[block.data, :2]) for block in mesh.cells])
    assert areas.min() > 0
    assert areas.sum() == pytest.approx(3)
    assert areas @ np.concatenate(mesh.cell_data["A_xx"]) == pytest.approx(3 + 2 * np.pi / 50, rel=1e-5)
    edges = {
        edge
        for block in mesh.cells
        for cell in block.data.tolist()
        for edge in zip(cell, cell[1:] + cell[:1], strict=True)
    }
    assert sum(edge[::-1] not in edges for edge in edges) == paper["n_vertices"][-1] - paper["n_dofs"][-1]


@pytest.mark.parametrize(
    ("case", "most_drawn"), [("paper\ntol: 1", 10**5), ("lshape\nLambda: 0", 10), ("{mesh: {domain: square}}", 10**5)]
)
def test_plot(tmp_path, monkeypatch, case, most_drawn):
    monkeypatch.setattr(fields, "MOST_DRAWN", most_drawn)
    monkeypatch.setitem(matplotlib.rcParams, "savefig.dpi", 60)
    assert run(tmp_path, f"problem: {case}") == 0
    assert main(["plot", str(tmp_path / "out/run.nc")]) == 0
    for name in ("convergence", "mesh", "solution", "flux"):
        assert imread(tmp_path / f"out/{name}.png").std() > 0.03
        assert (tmp_path / f"out/{name}.pdf").read_bytes().startswith(b"%PDF")


def test_files_are_whole_or_absent(tmp_path):
    (tmp_path / "a").write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic(tmp_path / "a") as scratch:
        scratch.write_text("half")
        raise KeyboardInterrupt
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("a", "old")]


def test_an_output_folder_that_cannot_be_written(tmp_path, capsys):
    (tmp_path / "out").write_text("mine")
    assert run(tmp_path, "problem: paper") == 2
    assert "cannot write it" in capsys.readouterr().err
    assert (tmp_path / "out").read_text() == "mine"


def test_files_that_are_no_run(tmp_path):
    stored = STORED / "b0b8e4d/run.nc"
    (tmp_path / "cut.nc").write_bytes(stored.read_bytes()[:9000])
    with h5py.File(shutil.copy(stored, tmp_path / "new.nc"), "r+") as file:
        file.attrs["format_version"] = FORMAT_VERSION + 1
    for name, message in {
        "cut.nc": "not a whole run.nc",
        "absent.nc": "cannot read",
        "new.nc": "newer version",
    }.items():
        with pytest.raises(InputError, match=f"{name}: .*{message}"):
            load(tmp_path / name)


def test_a_loaded_result_never_mixes_two_runs(tmp_path):
    original = solve("lshape", tol=1, progress=False)
    original.save(tmp_path)
    first = load(tmp_path)
    solve("corner", tol=1, progress=False).save(tmp_path)
    assert first.dataset.identical(original.dataset)


def test_init_overwrites_nothing(tmp_path, capsys):
    (tmp_path / "config").mkdir()
    (tmp_path / "config/config.yaml").write_text("mine")
    assert main(["init", str(tmp_path)]) == 0
    assert "kept your" in capsys.readouterr().out
    assert (tmp_path / "config/config.yaml").read_text() == "mine"
    assert (tmp_path / "Snakefile").read_text() == (ROOT / "Snakefile").read_text()
