"""What bears on the geometry or the names is read right, or refused by name."""

import contextlib
import importlib.util
import shutil
import zlib
from base64 import b64encode

import meshio
import numpy as np
import pytest
from helpers import FAULTS, MESHES

from avem import REFINE, InputError, Problem, solve
from avem.inputs.problem_keys import problem_keys
from avem.inputs.text import read_yaml
from avem.meshing.files.reader import mesh_files

POINTS = np.array([[0, 0, 0], [1, 0, 0], [2, 0, 0], [0, 1, 0], [1, 1, 0], [2, 1, 0]], float)
TRIANGLES = np.array([[0, 1, 4], [0, 4, 3], [1, 2, 5], [1, 5, 4]])
NODES = "*Node\n1,0,0\n2,1,0\n3,2,0\n4,0,1\n5,1,1\n6,2,1\n"
CELLS = "*Element, type=CPE3, elset=plate\n1,1,2,5\n2,1,5,4\n3,2,3,6\n4,2,6,5\n"
BULK = "GRID,1,,0.,0.,0.\nGRID,2,,3.,0.,0.\nGRID,3,,0.,3.,0.\nCTRIA3,1,5,1,2,3\n"


def fault(name):
    return problem_keys(read_yaml(FAULTS / name / "case.yaml")["problem"], FAULTS / name)


def read(path, text=None, **keys):
    if text is not None:
        path.write_text(text)
    return Problem(mesh={"file": path, **keys}).mesh


def regions(mesh):
    """Each region's area and centroid."""
    centres, found = mesh.vertices(slice(None)).mean(axis=1), {}
    for name, zones in mesh.origin.regions.tags_of.items():
        areas = mesh.areas * np.isin(mesh.zone, zones)
        found[name] = np.round([areas.sum(), *areas @ centres / areas.sum()], 9).tolist()
    return found


def boundaries(mesh):
    """The midpoints of each boundary's sides."""
    names, middles = mesh.origin.boundaries, mesh.points[mesh.boundary.ends].mean(axis=1).round(9)
    tags = names.tag[mesh.boundary.first_edge]
    return {name: sorted(middles[np.isin(tags, own)].tolist()) for name, own in names.tags_of.items()}


TWO_SQUARES = {(0.5, 0.5): 0.0737, (2.5, 0.5): 0.0737}
SOLVED = {
    "abaqus_boundary_on_wrong_side": {(0, 0.5): 0, (2, 0.5): 0.371},
    "abaqus_two_parts": TWO_SQUARES,
    "vtu_two_pieces": TWO_SQUARES,
    "su2_crlf": {(0.5, 0.5): 0.0737},
    **{name: {(1, 0.5): 0.1139} for name in ("abaqus_heat_elements", "gmsh_bdf", "gmsh_parametric", "vtu_polygons")},
    "med_groups_lost": {(1, 0.5): 0.75},
    "su2_names_lost": {(0, 0.5): 0.371},
}


@pytest.mark.parametrize("name", SOLVED)
def test_files_that_were_misread_or_refused(name):
    values = SOLVED[name]
    result = solve(fault(name) | {"dirichlet": 0}, tol=0.03, progress=False)
    assert result.evaluate(*np.transpose(list(values))) == pytest.approx(list(values.values()), abs=0.002)
    assert result.notices == []


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("nastran_cylindrical", "coordinate system of their own"),
        ("netgen_current", "current versions of Netgen is not read. Save"),
        ("netgen_gz", "current versions of Netgen is not read. Save"),
        ("gmsh22_saveall", "SaveAll in format 2.2 zeroes the tags"),
    ],
)
def test_true_refusals(name, message):
    with pytest.raises(InputError, match=message):
        Problem(**fault(name))


def test_a_condition_on_a_group_that_is_partly_inside_holds_on_all_of_it():
    """With its diagonal insulated, each half is an eighth of the square of side 2."""
    result = solve(fault("partly_inner_group") | {"dirichlet": 0}, rtol=1e-5, progress=False)
    assert result.evaluate([2e-6, 1 - 2e-6], [1e-6, 1 - 1e-6]) == pytest.approx(0.2946854, rel=1e-5)


def test_exodus_is_read_or_names_the_package_that_it_needs():
    if importlib.util.find_spec("netCDF4"):
        assert Problem(**fault("exodus_needs_netcdf4")).mesh.areas.sum() == pytest.approx(2)
    else:
        with pytest.raises(InputError, match="not read without the package netCDF4"):
            Problem(**fault("exodus_needs_netcdf4"))


def test_names_that_were_lost():
    assert regions(Problem(**fault("abaqus_mixed_set")).mesh) == {"steel": [2, 1, 0.5], "foam": [1, 2.5, 0.5]}
    assert regions(Problem(**fault("vtk_material_ids_lost")).mesh) == {"1": [1, 0.5, 0.5], "2": [1, 1.5, 0.5]}
    assert boundaries(Problem(**fault("abaqus_node_sets_lost")).mesh) == {"hot": [[0, 0.5]], "cold": [[2, 0.5]]}
    assert solve(fault("abaqus_node_sets_lost"), tol=0.03, progress=False).evaluate(0, 0.5) == pytest.approx(
        1, abs=2e-3
    )
    assert boundaries(Problem(**fault("su2_names_lost"), dirichlet=0).mesh)["2"] == [[2, 0.5]]
    problem = Problem(**fault("nested_regions"))
    x, y = problem.mesh.vertices(slice(None)).mean(axis=1).T
    assert problem.data_at(problem.mesh.zone, x, y)[0].tolist() == np.where(x > 1, 10, 1).tolist()


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.msh", "3 1 3\n0 0 1\n1 0 1\n0 1 1\n1 2 3 0\n1 2 1\n2 3 1\n3 1 1\n", "FreeFEM is not read"),
        ("a.mesh", "MFEM mesh v1.0\n\ndimension\n2\n", "MFEM is not read"),
        ("a.node", "3 2 0 0\n1 0 0\n2 1 0\n3 0 1\n", "Triangle and TetGen is not read"),
        ("a.unv", "    -1\n  2411\n", r"\(UNV\) is not read"),
        ("a.mphtxt", "# Created by COMSOL Multiphysics.\n", "COMSOL is not read"),
        ("a.vtk", "# vtk DataFile Version 2.0\nt\nASCII\nDATASET POLYDATA\n", "POLYDATA is not read"),
        ("a.su2", "NZONE= 2\nIZONE= 1\nNDIME= 2\nNELEM= 0\nIZONE= 2\nNELEM= 0\n", "several zones is not read"),
        ("a.dat", "VARIABLES = X, Y\nZONE N=3, E=1\nZONE N=3, E=1\n", "several zones is not read"),
        ("a.xdmf", "<Xdmf><Domain><Grid/><Grid/></Domain></Xdmf>", "several grids or time steps is not read"),
        ("a.bdf", "GRDSET          7\nGRID,1,,0.,0.,0.\nENDDATA\n", "coordinate system of their own"),
        ("a.bdf", "BEGIN BULK\nCTRIAX6 1\nENDDATA\n", "type CTRIAX6 are not read"),
        ("a.bdf", "GRID 1 0 0. 0.\nENDDATA\n", "the record 'GRID 1 0 0. 0.' is not understood"),
        ("a.bdf", "GRID,1,,0.,0.\n=,*1,,*1.\nENDDATA\n", r"=,\*1,,\*1. is not read"),
        ("a.bdf", "CTRIA3,1,1,1,2,3\nCTRIA3,1,1,2,3,4\nENDDATA\n", "another element has this number"),
        ("a.inp", NODES + CELLS + "4,1,2,6\n", "the record '4,1,2,6' is not understood: another element"),
        ("a.inp", NODES + CELLS + "*Nset, nset=a, gnerate\n1,3\n", "gnerate is not one of the parameters"),
        ("a.inp", NODES + CELLS + "*El, elset=a\n1\n", "the keyword could be ELCOPY or ELEMENT"),
        ("a.inp", "*System\n1,0,0\n" + NODES + CELLS, r"\*SYSTEM is not read"),
        ("a.inp", NODES.replace("Node", "Node, system=C") + CELLS, "SYSTEM=C is not read"),
        ("a.inp", NODES + CELLS + "*Elgen\n1,2\n", r"\*ELGEN is not read"),
        ("a.inp", NODES + CELLS + "*Element, type=CINPE4\n9,1,2,5,4\n", "type CINPE4 are not read"),
        ("a.inp", NODES + "*Element, type=C3D4\n9,1,2,5,4\n", "3D elements"),
        ("a.inp", NODES + CELLS + "*Element, type=CAX3\n9,1,2,4\n", "CAX3 are axisymmetric, and those of type CPE3"),
        ("a.bdf", BULK + "ENDDATA\nCTRIA3,2,5,1,3,4\n", "elements stand after ENDDATA, from 'CTRIA3,2"),
        ("a.off", "OFF\n3 1 0\n0 0 0\n1 0 0\n0 1 0\n4 0 1 2\n", "the record '4 0 1 2' is not understood"),
        ("a.inp", "*Include, input=a.inp\n", "includes itself"),
        ("a.inp", "*Include, input=b.inp\n", "b.inp: cannot read it"),
    ],
)
def test_what_is_not_read_is_named_and_not_called_damaged(name, text, message, tmp_path):
    with pytest.raises(InputError, match=message) as refusal:
        read(tmp_path / name, text)
    assert "damaged" not in str(refusal.value).replace(str(tmp_path), "")


ASSEMBLY = f"""*Heading
** Länge in mm
*Part, name=Slab
{NODES}{CELLS}*Elset, elset=Tip, generate
3, 4, 1
*Elset, elset=both
tip, 1
*Nset, nset=foot
1, 4
*Solid Section, elset=TIP, material=Copper
*End Part
*Part, name=unused
{NODES}{CELLS}*End Part
*Assembly, name=A
*Instance, name=one, part=slab
*End Instance
*Instance, name=two, part=Slab
5., 0., 0.
5., 0., 0., 5., 0., 1., 90.
*End Instance
*Elset, elset=_end, internal, instance=two
3,
*Surface, type=ELEMENT, name=lid
_end, S2
*Surface, name=skin
one.Tip,
*Nset, nset=floor
one.1, one.2
*End Assembly
"""


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16"])
def test_an_abaqus_assembly(encoding, tmp_path):
    (tmp_path / "a.inp").write_text(ASSEMBLY, encoding, newline="\r\n")
    mesh = read(tmp_path / "a.inp")
    areas, sides = regions(mesh), boundaries(mesh)
    assert (areas["one"], areas["two"], areas["two.Tip"]) == ([2, 1, 0.5], [2, 4.5, 1], [1, 4.5, 1.5])
    assert areas["Copper"] == areas["Tip"] == [2, 3, 1]
    assert (areas["plate"][0], areas["one.both"][0]) == (4, 1.5)
    assert (sides["foot"], sides["lid"], sides["floor"]) == ([[0, 0.5], [4.5, 0]], [[4.5, 2]], [[0.5, 0]])
    assert sides["skin"] == [[1.5, 0], [1.5, 1], [2, 0.5]]
    assert "The part 'unused' has no instance" in mesh.origin.regions.hint


def test_an_abaqus_set_part_and_material_of_one_name_are_told_apart(tmp_path):
    sets = "*Solid Section, elset=plate, material=tip\n*Elset, elset=tip\n3, 4\n"
    found = regions(read(tmp_path / "a.inp", f"*Part, name=tip\n{NODES}{CELLS}{sets}*End Part\n"))
    assert found == {"set=tip": [1, 1.5, 0.5]} | {k: [2, 1, 0.5] for k in ("plate", "material=tip", "instance=tip")}


@pytest.mark.parametrize(
    ("ending", "entry"),
    [
        *(("inp", f"*{word}\n") for word in ("Equation", "MPC", "Tie, name=a", "Kinematic Coupling", "Contact Pair")),
        *(("inp", f"*Element, type={kind}\n9,1,3\n") for kind in ("DGAP", "SPRINGA", "CONN2D2")),
        *(("bdf", f"{line}\n") for line in ("MPC,1,1,1,1.", "RBE2,9,1,1,2", "CELAS2,9,1.,1,1,2,1", "CBUSH,9,1,1,2")),
        ("su2", "NPERIODIC= 2\n"),
        ("vol", "identifications\n1\n1 3 1\n"),
        ("mesh", "PeriodicVertices\n1\n1 3\n"),
        ("dato", "$MPC JOIN\n1 3\n"),
        ("mdpa", "Begin Constraints LinearMasterSlaveConstraint\n1 0.0 [1.0] 1 3\nEnd Constraints\n"),
    ],
)
def test_each_kind_of_tie_is_refused(ending, entry, tmp_path):
    path = tmp_path / f"a.{ending}"
    if not (text := {"inp": NODES + CELLS + entry, "bdf": BULK + entry + "ENDDATA\n"}.get(ending)):
        meshio.write_points_cells(path, POINTS[:, : 2 if ending == "su2" else 3], [("triangle", TRIANGLES)])
        text = path.read_text() + entry
    with pytest.raises(InputError, match="it ties nodes to each other"):
        read(path, text)


def test_what_only_holds_a_node_to_the_ground_is_no_tie(tmp_path):
    assert read(tmp_path / "a.bdf", BULK + "CELAS2,8,1.,1,1\nCBUSH,9,1,1,0\nENDDATA\n").areas.sum() == 4.5
    assert read(tmp_path / "a.inp", NODES + CELLS + "*Element, type=SPRING1\n9,1\n*Contact Output\n").areas.sum() == 2


def test_axial_elements_of_kratos(tmp_path):
    meshio.write_points_cells(path := tmp_path / "a.mdpa", POINTS, [("triangle", TRIANGLES)])
    assert not Problem(mesh={"file": path}).is_axial
    path.write_text(path.read_text().replace("Begin Elements ", "Begin Elements Axisymmetric"))
    assert Problem(mesh={"file": path}).is_axial


def test_nodes_without_a_cell_tell_of_a_cut_only_where_cells_could_be_lost(tmp_path):
    cut = "".join(CELLS.splitlines(keepends=True)[:3])
    with pytest.raises(InputError, match=r"may be cut off.* 2 node.* at \(2, 0\)"):
        read(tmp_path / "a.inp", NODES + cut)
    assert read(tmp_path / "a.inp", NODES + cut + "*Nset, nset=foot\n1,4\n").areas.sum() == 1
    meshio.write_points_cells(tmp_path / "a.obj", POINTS, [("triangle", TRIANGLES[:2])])
    with pytest.raises(InputError, match="may be cut off"):
        read(tmp_path / "a.obj")
    plate = meshio.read(MESHES / "plate_with_hole.msh", "gmsh")  # with the centre of its hole
    meshio.write_points_cells(tmp_path / "a.inp", plate.points, [("triangle", plate.cells_dict["triangle"])])
    assert read(tmp_path / "a.inp", sides="straight").n_vertices == len(plate.points) - 1


def test_an_array_that_numbers_the_cells_gives_no_names_and_says_so(tmp_path):
    mesh = Problem(mesh={"domain": "square", "h": 1 / 32}).mesh
    cells, data = [("triangle", mesh.triangles.astype(int))], {"id": [np.arange(mesh.n_elements)]}
    meshio.write_points_cells(tmp_path / "a.vtu", np.pad(mesh.points, [(0, 0), (0, 1)]), cells, cell_data=data)
    with pytest.raises(InputError, match="The array 'id' has more than 1,000 values"):
        Problem(mesh={"file": tmp_path / "a.vtu"}, A={7: 2, "default": 1})


def test_off_with_colours_and_comments(tmp_path):
    nodes = "".join(f"{x} {y} 0 255 0 0 255\n" for x, y, _ in POINTS)
    text = f"# a plate\nCOFF 6 3 0\n{nodes}\n4 0 1 4 3 0.5 0.5 0.5\n3 1 2 5 # one half\n3 1 5 4\n"
    assert read(tmp_path / "a.off", text).areas.sum() == 2


def test_abaqus_sides_of_second_order(tmp_path):
    nodes = "*NODE\n1,0,0\n2,1,0\n3,0,1\n4,0.5,0\n5,0.6,0.6\n6,0,0.5\n"
    cells = "*ELEMENT, TYPE=DC2D6\n1,1,2,3,\n4,5,6\n*ELEMENT, TYPE=T2D3, ELSET=arc\n2,2,5,3\n"
    mesh = read(tmp_path / "a.inp", nodes + cells)
    assert boundaries(mesh) == {"arc": [[0.5, 0.5]]}
    assert [0.6, 0.6] in REFINE(mesh, [0]).points.round(14).tolist()


def test_the_files_of_a_mesh(tmp_path):
    shutil.copytree(FAULTS / "workflow_stale_include", tmp_path / "in")
    (tmp_path / "cells.txt").write_text(CELLS.partition("\n")[2])
    (tmp_path / "in/nodes.inp").write_text(NODES)
    mesh = read(tmp_path / "a.inp", "*Include,\n input=in/nodes.inp\n*Element, type=S3, elset=all, input=cells.txt\n")
    assert regions(mesh) == {"all": [2, 1, 0.5]}
    meshio.write_points_cells(tmp_path / "a.xdmf", POINTS, [("triangle", TRIANGLES)])
    (tmp_path / "a.xdmf").rename(tmp_path / "b.xdmf")
    (tmp_path / "a.bdf").write_text("BEGIN BULK\nINCLUDE 'grid.blk'\nCTRIA3,1,5,1,2,3\nENDDATA\n")
    (tmp_path / "grid.blk").write_text("GRID,1,,0.,0.,0.\nGRID,2,,3.,0.,0.\nGRID,3,,0.,3.,0.\n")
    assert regions(read(tmp_path / "a.bdf")) == {"5": [4.5, 1, 1]}
    for names in (
        ["a.bdf", "grid.blk"],
        ["a.inp", "in/nodes.inp", "cells.txt"],
        ["in/m.inp", "in/bulk.inp"],
        ["b.xdmf", "a.h5"],
    ):
        assert mesh_files(tmp_path / names[0]) == [tmp_path / name for name in names]


@pytest.mark.parametrize("ending", ["vtk", "vtu", "xdmf"])
def test_whole_numbers_on_cells_name_regions(ending, tmp_path):
    path, data = tmp_path / f"a.{ending}", {"mat": [np.array([7, 7, 9, 9])], "T": [np.arange(4.0)]}
    meshio.write_points_cells(path, POINTS, [("triangle", TRIANGLES)], cell_data=data)
    assert regions(read(path)) == {"7": [1, 0.5, 0.5], "9": [1, 1.5, 0.5]}
    meshio.write_points_cells(path, POINTS, [("triangle", TRIANGLES)], cell_data=data | {"rank": [np.zeros(4, int)]})
    assert regions(read(path)) == {"mat=7": [1, 0.5, 0.5], "mat=9": [1, 1.5, 0.5], "rank=0": [2, 1, 0.5]}


def test_pieces_that_touch_are_joined_and_unknown_cells_are_refused(tmp_path):
    text = (FAULTS / "vtu_two_pieces/m.vtu").read_text()
    mesh = read(tmp_path / "a.vtu", text.replace("2 0 0 3 0 0 3 1 0 2 1 0", "1 0 0 3 0 0 3 1 0 1 1 0"))
    assert (mesh.areas.sum(), mesh.n_vertices, len(mesh.boundary.element)) == (3, 6, 6)
    (tmp_path / "a.vtu").write_text(text, "utf-16")
    assert read(tmp_path / "a.vtu").areas.sum() == 2
    with pytest.raises(InputError, match="cells of type 6 are not read"):
        read(tmp_path / "a.vtu", text.replace(">5 5<", ">5 6<"))


@pytest.mark.parametrize("ending", ["avs", "bdf", "dat", "dato", "mdpa", "mesh", "off", "ply", "stl", "su2", "vol"])
def test_a_file_cut_off_at_any_line_is_refused_or_whole(ending, tmp_path):
    path = tmp_path / f"a.{ending}"
    meshio.write_points_cells(path, POINTS[:, : 2 if ending == "su2" else 3], [("triangle", TRIANGLES)])
    assert read(path).areas.sum() == 2
    lines = path.read_bytes().splitlines(keepends=True)
    for count in range(len(lines)):
        path.write_bytes(b"".join(lines[:count]))
        with contextlib.suppress(InputError):
            assert read(path).areas.sum() == 2


@pytest.mark.parametrize("is_compressed", [False, True])
@pytest.mark.parametrize("encoding", ["raw", "base64"])
def test_appended_arrays(encoding, is_compressed, tmp_path):
    tags, appended = [], b""
    arrays = {"p": POINTS, "connectivity": TRIANGLES, "offsets": np.arange(3, 13, 3), "types": np.full(4, 5)}
    for name, array in arrays.items():
        kind = f'type="{array.dtype.name.title()}" NumberOfComponents="{3 if name == "p" else 1}"'
        tags.append(f'<DataArray Name="{name}" {kind} format="appended" offset="{len(appended)}"/>')
        data = zlib.compress(array.tobytes()) if is_compressed else array.tobytes()
        header = np.uint32([1, array.nbytes, array.nbytes] * is_compressed + [len(data)]).tobytes()
        appended += header + data if encoding == "raw" else b64encode(header) + b64encode(data)
    start = '<VTKFile type="UnstructuredGrid"' + ' compressor="vtkZLibDataCompressor"' * is_compressed
    start += f'><UnstructuredGrid><Piece NumberOfPoints="6" NumberOfCells="4"><Points>{tags[0]}</Points>'
    start += f'<Cells>{"".join(tags[1:])}</Cells></Piece></UnstructuredGrid><AppendedData encoding="{encoding}">\n_'
    (tmp_path / "a.vtu").write_bytes(start.encode() + appended + b"\n</AppendedData></VTKFile>")
    assert sorted(read(tmp_path / "a.vtu").points.tolist()) == sorted(POINTS[:, :2].tolist())


def test_our_own_export_is_a_mesh(tmp_path):
    slanted = {"shapes": [{"polygon": [[0.1, 0], [1.3, 0.7], [0.2, 1.1]]}]}
    result = solve({"mesh": slanted, "f": "99*exp(-40*(x - 0.5)^2)"}, tol=0.5, progress=False)
    assert result["polygon_size"].max() > 4
    result.export(tmp_path / "a.vtu")
    mesh = read(tmp_path / "a.vtu")
    assert (mesh.n_vertices, mesh.areas.sum()) == (len(result["points"]), pytest.approx(0.625))


def test_a_second_order_file_converges_to_its_curves_and_a_first_order_one_must_mean_its_polygon():
    keys = {"boundary": {"inner": {"dirichlet": 1}, "outer": {"dirichlet": 0}}}
    curved = solve({"mesh": {"file": MESHES / "coax_order2.msh"}, **keys}, tol=0.05, progress=False)
    assert curved.evaluate(0.6, 0.8) == pytest.approx(np.log(1.75) / np.log(3.5), abs=1e-3)
    assert curved.notices == []
    chords = {"file": MESHES / "coax.msh"}
    assert "look like a curve" in solve({"mesh": chords, **keys}, tol=1, progress=False).notices[0]
    assert not solve({"mesh": chords | {"sides": "straight"}, **keys}, tol=1, progress=False).notices
    polygons = [read(MESHES / name, sides="straight") for name in ("coax.msh", "coax_order2.msh")]
    assert polygons[0].areas.sum() == pytest.approx(polygons[1].areas.sum())


def test_sides_past_the_second_order_must_be_straight(tmp_path):
    points = np.array([[0, 0], [3, 0], [0, 3], [1, 0], [2, 0], [2, 1], [1, 2], [0, 2], [0, 1], [1, 1]], float)

    def cubic(**keys):
        cells = [("VTK_LAGRANGE_TRIANGLE", [range(10)])]
        meshio.write_points_cells(tmp_path / "a.vtu", np.pad(points, [(0, 0), (0, 1)]), cells)
        return read(tmp_path / "a.vtu", **keys).areas.sum()

    assert cubic() == 4.5
    points[5:7] += 0.1
    with pytest.raises(InputError, match=r"past the second order are not read, and there is one at \(1.5, 1.5\)"):
        cubic()
    assert cubic(sides="straight") == 4.5


def second_order(path, middles):
    points = np.pad([[1, 0], [-0.5, 0.75**0.5], [-0.5, -(0.75**0.5)], *middles], [(0, 0), (0, 1)])
    meshio.write_points_cells(path, points, [("triangle6", [range(6)])])
    return read(path)


def test_an_element_with_three_curved_sides_has_the_area_that_archimedes_found(tmp_path):
    mesh = second_order(tmp_path / "a.vtu", [[0.5, 0.75**0.5], [-1, 0], [0.5, -(0.75**0.5)]])
    assert mesh.areas.min() > 0
    assert mesh.areas.sum() == pytest.approx(3**0.5 * (3 / 4 + 3 * 2 / 3 * 0.5), rel=1e-13)


def test_a_side_that_would_fold_its_element_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"would fold their elements, one at \(0.4, 0\)"):
        second_order(tmp_path / "a.vtu", [[0.25, 0.75**0.5 / 2], [0.4, 0], [0.25, -(0.75**0.5) / 2]])
    assert read(tmp_path / "a.vtu", sides="straight").areas.sum() == pytest.approx(3**1.5 / 4)
