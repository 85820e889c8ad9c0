"""Small inputs that are easy to misread. Each has a folder in meshes/faults/, and a right result that is known."""

import io
import re
import shutil

import numpy as np
import pytest
from helpers import FAULTS
from PIL import Image

from avem import InputError, Problem, solve
from avem.cli import main
from avem_study.planning.run_table import read_run_table

RIGHT = {
    **dict.fromkeys(["vtu_appended", "vtk51_binary", "vtk_gmsh_binary", "med_no_groups", "med_accent"], 8),
    **dict.fromkeys(["abaqus_short_node", "dolfin_siblings", "med_family_without_group"], 6),
    **dict.fromkeys(["nastran_angle", "nastran_blanks", "nastran_dat", "nastran_lower_case"], 6),
    **dict.fromkeys(["abaqus_gen", "abaqus_material_case"], 1 / 1.3),
    **dict.fromkeys(["grid_trailing_commas", "grid_empty_last_rows", "grid_title_and_gap"], -1313.626),
    "nastran_comment": 0.25,
    "abaqus_dsax2": 2 * np.pi / np.log(5),
    "abaqus_axial": np.log(2 / 1.5) / np.log(2),
    "off_polygons": 3,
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
    assert not [notice for notice in result.notices if not re.search("values jump|A jumps", notice)]


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("grid_default_fill", "is nan. A grid has no value"),
        ("abaqus_material_and_set", "'set=steel' and 'material=steel' share a name but differ"),
        ("raster_xyz", "K.csv: it looks like a list of points"),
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
    assert len(run("netcdf_float32_utm")[1]["triangles"]) == 32
    for file, regions, boundaries in [
        ("med_accent/m.med", {"disk", "rest"}, {"hot", "côté"}),
        ("dolfin_siblings/m.xml", {"7", "8"}, set()),
        ("vtk51_binary/m.vtk", {"11", "12"}, {"21", "22"}),
    ]:
        origin = Problem(mesh={"file": FAULTS / file, "sides": "straight"}).mesh.origin
        assert (origin.regions.tags_of.keys(), origin.boundaries.tags_of.keys()) == (regions, boundaries)


def edited(name, old, new, folder):
    shutil.copytree(FAULTS / name, folder, dirs_exist_ok=True)
    (case := folder / "case.yaml").write_text(case.read_text().replace(old, new))
    return folder


@pytest.mark.parametrize(
    ("name", "message", "old", "new", "right"),
    [
        ("hairline_wall", r"gap of 0.00033 at \(0.333\d*, .*1/3 for 0.333", "0.333", "1/3", 1.2),
        ("coincident_nodes", r"2 pair.* at \(1, [01]\).*`coincident: join`", "msh}", "msh, coincident: join}", 1 / 3),
        ("coincident_nodes", "`coincident: apart`", "msh}", "msh, coincident: apart}", 0),
        ("lon_lat", "T.nc: lon: it is in degrees.*`degrees: plane`", "nc}", "nc, degrees: plane}", 1),
        ("grid_row_labels", "first column, 0 1 2, .*`labels: rows`", "csv,", "csv, labels: rows,", -1313.626),
        ("grid_column_labels", "first row, 0.5 1.5 .*`labels: columns`", "csv,", "csv, labels: columns,", -1313.626),
        ("abaqus_material_and_set", "Write one in full", "{steel:", "{set=steel:", 1 / 3.1),
        ("abaqus_material_and_set", "Write one in full", "{steel:", "{material=steel:", 1 / 1.3),
    ],
)
def test_what_is_ambiguous_is_refused_and_the_mend_settles_it(name, message, old, new, right, tmp_path):
    with pytest.raises(InputError, match=message):
        run(name)
    assert run(edited(name, old, new, tmp_path))[0] == pytest.approx(right, rel=1e-6, abs=1e-9)


def test_axial_elements_agree_with_the_key_or_are_refused(tmp_path):
    value, result = run(edited("abaqus_axial", "  mesh:", "  symmetry: axial\n  mesh:", tmp_path))
    assert (value, result.notices) == (pytest.approx(RIGHT["abaqus_axial"], rel=1e-6), [])
    with pytest.raises(InputError, match="symmetry: it is `plane`, but the mesh file's elements are axisymmetric"):
        run(edited("abaqus_axial", "  mesh:", "  symmetry: plane\n  mesh:", tmp_path))
    assert Problem(mesh=Problem(mesh={"file": tmp_path / "pipe.inp"}).mesh).is_axial  # as a study hands it on


def test_a_hairline_gap_has_its_place_and_width_also_in_the_plot(tmp_path, capsys):
    assert main(["plot", str(FAULTS / "hairline_gap/case.yaml"), "--out", str(tmp_path)]) == 2
    assert re.search(
        r"shapes.1 nearly coincide: at \(2.0\d*, 0.66\d*\) they are 0.00032 apart.*1/3", capsys.readouterr().err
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
