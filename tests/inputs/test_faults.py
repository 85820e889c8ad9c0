"""Small inputs that are easy to misread. Each has a folder in meshes/faults/, and a right result that is known."""

import io
import re
import shutil

import numpy as np
import pytest
from helpers import MESHES
from PIL import Image

from avem import InputError, Problem, solve
from avem.cli import main
from avem_study.planning.run_table import read_run_table

FAULTS = MESHES / "faults"
RIGHT = {
    **dict.fromkeys(["vtu_appended", "vtk51_binary", "vtk_gmsh_binary", "med_no_groups", "med_accent"], 8),
    **dict.fromkeys(["abaqus_short_node", "dolfin_siblings", "med_family_without_group"], 6),
    **dict.fromkeys(["nastran_angle", "nastran_blanks", "nastran_dat", "nastran_lower_case"], 6),
    **dict.fromkeys(["abaqus_gen", "abaqus_material_case"], 1 / 1.3),
    **dict.fromkeys(["nastran_comment", "abaqus_dsax2"], 0.25),
    "su2_marker_number": 0.5,
    "grid_uneven_cells": 3 / 116,
    "grid_esri": 2 / 1.75,
    "grid_flat_cells": 20 / 208,
    "netcdf_float32_utm": 4 / 2.02,
}


def run(name, file="case.yaml", **keys):
    result = solve(FAULTS / name / file, progress=False, **keys)
    assert result.status == "done"
    (value,) = result.quantities.values()
    return value, result


@pytest.mark.parametrize("name", RIGHT)
def test_exact_results(name):
    assert run(name)[0] == pytest.approx(RIGHT[name], rel=1e-6)


@pytest.mark.parametrize(
    ("name", "file", "right", "error"),
    [
        ("hairline_gap", "exact_corners.yaml", 0.7463, 2e-4),
        ("nastran_cquad8", "case.yaml", 1.286, 1e-3),
        ("netcdf_float32_edge", "case.yaml", 1.262781, 1e-5),
    ],
)
def test_results_within_the_tolerance(name, file, right, error):
    value, result = run(name, file)
    assert value == pytest.approx(right, abs=error)
    assert not [notice for notice in result.notices if not re.search("quadrilateral|values jump|A jumps", notice)]


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("grid_default_fill", "is nan. A grid has no value"),
        ("raster_empty_column", "K.csv: line 1: it has 1 value.s. for 2 columns"),
        ("raster_xyz", "K.csv: it is a list of points"),
        ("abaqus_sys", "SYSTEM=C is not read"),
        ("nastran_parts", "BEGIN SUPER=1 is not read"),
        ("xdmf_mixed_second_order", "a mixed topology with cells of XDMF's type 36"),
    ],
)
def test_true_refusals(name, message):
    with pytest.raises(InputError, match=message):
        run(name)


@pytest.mark.parametrize("rtol", [1e-2, 1e-3])
def test_a_jump_at_the_end_of_a_long_strip(rtol):
    assert run("long_strip_jump", rtol=rtol)[0] == pytest.approx(0.0549875, rel=rtol)


def test_names_and_meshes():
    assert "The set 'steel' and the material 'steel' share a name" in run("abaqus_material_and_set")[1].notices[0]
    assert len(run("netcdf_float32_utm")[1]["triangles"]) == 32
    for file, regions, boundaries in [
        ("med_accent/m.med", {"disk", "rest"}, {"hot", "côté"}),
        ("dolfin_siblings/m.xml", {"7", "8"}, set()),
        ("vtk51_binary/m.vtk", {"11", "12"}, {"21", "22"}),
    ]:
        origin = Problem(mesh={"file": FAULTS / file}).mesh.origin
        assert (origin.regions.tags_of.keys(), origin.boundaries.tags_of.keys()) == (regions, boundaries)


def test_a_hairline_gap_has_its_place_and_width_also_in_the_plot(tmp_path, capsys):
    assert main(["plot", str(FAULTS / "hairline_gap/case.yaml"), "--out", str(tmp_path)]) == 0
    assert re.search(
        r"shapes.1 nearly coincide: at \(2.0\d*, 0.66\d*\) they are 0.00032 apart.*1/3", capsys.readouterr().out
    )


def test_workbooks_arrays_and_images_are_named(tmp_path):
    with pytest.raises(InputError, match=r"rows.xlsx: this is a workbook.* Save it as CSV"):
        read_run_table(FAULTS / "table_xlsx/rows.xlsx")
    np.save(array := io.BytesIO(), np.ones((2, 2)))
    Image.new("F", (2, 2)).save(image := io.BytesIO(), "tiff")
    workbook = (FAULTS / "table_xlsx/rows.xlsx").read_bytes()
    for content, kind in ((array.getvalue(), "NumPy"), (image.getvalue(), "TIFF"), (workbook, "workbook")):
        (tmp_path / "K.dat").write_bytes(content)
        for keys in (
            {"mesh": {"domain": "square"}, "grids": {"K": {"file": tmp_path / "K.dat"}}},
            {"mesh": {"file": tmp_path / "K.dat"}},
        ):
            with pytest.raises(InputError, match=f"K.dat: this is .*{kind}.* Save "):
                Problem(**keys)


def test_a_case_file_in_capitals(tmp_path):
    shutil.copytree(FAULTS / "abaqus_short_node", tmp_path, dirs_exist_ok=True)
    case = str((tmp_path / "case.yaml").rename(tmp_path / "CASE.YAML"))
    for problem in (case, {"base": case}):
        assert solve(problem, progress=False).quantities["area"] == pytest.approx(6)
