import meshio
import numpy as np
import pytest
from helpers import MESHES, TWO_MATERIALS, signed_area

from avem import InputError, Problem, solve

GMSH = [TWO_MATERIALS, *sorted(set(MESHES.glob("v[24]*.msh")) - {MESHES / "v40.msh"})]
HEAT = {
    "A": {"steel": 3, "foam": 1},
    "boundary": {"hot": {"dirichlet": 1}, "cold": {"dirichlet": 0}, "walls": {"neumann": 0}},
}
CORNERS = [[0, 0], [1, 0], [1, 1], [0, 1]]


def check_two_materials(path, keys=HEAT):
    result = solve({"mesh": {"file": path}, **keys}, tol=0.125, progress=False)
    x = result["points"][:, 0]
    assert result["u"] == pytest.approx(np.where(x < 1, 1 - x / 4, 0.75 * (2 - x)), abs=1e-12)
    assert result["level"].max() == 0
    assert signed_area(result["points"][result["triangles"]]).sum() == pytest.approx(2)
    return result


@pytest.mark.parametrize("path", [*GMSH, MESHES / "abaqus.inp"], ids=lambda path: path.name)
def test_two_materials_in_each_format(path):
    assert check_two_materials(path).notices == []


def test_formats_that_number_their_groups():
    sides = {"6": {"dirichlet": 1}, "3": {"dirichlet": 0}} | {name: {"neumann": 0} for name in "1245"}
    check_two_materials(MESHES / "medit.mesh", {"A": {1: 3, 2: 1}, "boundary": sides})
    check_two_materials(MESHES / "legacy.vtk", {"A": {1: 3, 2: 1}, "exact": {1: "1 - x/4", 2: "0.75*(2 - x)"}})


@pytest.mark.parametrize("name", ["v2.msh", "v4.msh"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_text_meshes_saved_on_windows(name, encoding, tmp_path):
    (tmp_path / name).write_text((MESHES / name).read_text(), encoding, newline="\r\n")
    check_two_materials(tmp_path / name)


def test_plate_with_a_hole():
    mesh = {"file": MESHES / "plate_with_hole.msh", "sides": "straight"}
    result = solve({"mesh": mesh, "exact": "1 + x - 2*y"}, tol=1, progress=False)
    n_boundary = result["n_vertices"][-1] - result["n_dofs"][-1]
    assert result["u"] == pytest.approx(1 + result["points"] @ [1, -2], abs=1e-12)
    assert result["n_vertices"][-1] == len(meshio.read(MESHES / "plate_with_hole.msh", "gmsh").points) - 1
    assert result["n_elements"][-1] == 2 * result["n_vertices"][-1] - n_boundary  # Euler's formula with one hole


def test_a_quadrilateral_that_is_not_convex(tmp_path):
    meshio.write_points_cells(
        tmp_path / "dart.vtu", [[0, -1, 0], [9, 0, 0], [0, 1, 0], [1, 0, 0]], [("quad", [[0, 1, 2, 3]])]
    )
    assert Problem(mesh={"file": tmp_path / "dart.vtu"}).mesh.areas.tolist() == [4, 4]


@pytest.mark.parametrize("off", [0, 1e-6, 3e-4])
def test_nodes_that_coincide_are_joined_or_kept_as_a_slit(off):
    arrays = {"points": [*CORNERS, [1 - off, 1]], "triangles": [[0, 1, 2], [0, 4, 3]], "boundaries": {"top": [[4, 3]]}}
    with pytest.raises(InputError, match=r"1 pair.s. of nodes coincide, one at \((1|0.999\d*), 1\)"):
        Problem(mesh=arrays)
    for word, counts in (("apart", (5, 6)), ("join", (4, 4))):
        mesh = Problem(mesh=arrays | {"coincident": word}).mesh
        assert (mesh.n_vertices, len(mesh.boundary.element), mesh.origin.inner_lines) == (*counts, {})
    with pytest.raises(InputError, match="coincident: must be 'join' or 'apart'"):
        Problem(mesh=arrays | {"coincident": "yes"})


def test_parts_whose_nodes_do_not_match_are_not_left_with_a_crack():
    points = [*CORNERS, [1, 0], [2, 0.5], [1, 1], [1.00001, 0.5]]
    arrays = {"points": points, "triangles": [[0, 1, 2], [0, 2, 3], [4, 5, 7], [7, 5, 6]]}
    with pytest.raises(InputError, match=r"node at \(1.00001, 0.5\) is only 1e-05 from a side"):
        Problem(mesh=arrays | {"coincident": "join"})


def test_a_thin_body_has_no_coinciding_nodes():
    mesh = Problem(mesh={"points": np.multiply(CORNERS, [1, 1e-6]), "triangles": [[0, 1, 2], [0, 2, 3]]}).mesh
    assert mesh.areas.sum() == pytest.approx(1e-6)


def test_joined_elements_keep_their_curves(tmp_path):
    whole = meshio.read(MESHES / "coax_order2.msh", "gmsh")
    loose = whole.points[whole.cells_dict["triangle6"]].reshape(-1, 3)
    meshio.write_points_cells(tmp_path / "a.vtu", loose, [("triangle6", np.arange(len(loose)).reshape(-1, 6))])
    joined = Problem(mesh={"file": tmp_path / "a.vtu", "coincident": "join"}).mesh
    mesh = Problem(mesh={"file": MESHES / "coax_order2.msh"}).mesh
    assert (joined.n_vertices, joined.areas.sum()) == (mesh.n_vertices, pytest.approx(mesh.areas.sum(), rel=1e-12))


@pytest.mark.parametrize(
    ("points", "triangles", "message"),
    [
        ([[0, 0, 0], [1, 0, 0], [0, 1, 1]], [[0, 1, 2]], "is 3D"),
        ([[0, 0], [1, 0], [2, 0]], [[0, 1, 2]], r"degenerate.*\(1, 0\)"),
        (CORNERS, [[0, 1, 1]], "degenerate"),
        ([[0, 0], [1, 0], [0, np.nan]], [[0, 1, 2]], "not finite"),
        (CORNERS, [[0, 1, 4]], "numbers from 0 to 3"),
        (CORNERS, [[0, 1, 2, 3]], r"shape \(n, 3\)"),
        (CORNERS, [[0, 1, 2], [0, 1, 3]], "overlap"),
        ([*CORNERS, [0.6, 0.1], [0.9, 0.1], [0.9, 0.4]], [[0, 1, 2], [0, 2, 3], [4, 5, 6]], "overlap"),
        (CORNERS[:3] * 2, [[0, 1, 2], [3, 4, 5]], "overlap"),
        ([*CORNERS, [0.3, 0.3]], [[0, 1, 2], [0, 4, 3], [4, 2, 3]], r"not conforming: the node at \(0.3, 0.3\)"),
    ],
)
def test_bad_meshes(points, triangles, message):
    with pytest.raises(InputError, match=message):
        Problem(mesh={"points": points, "triangles": triangles})


@pytest.mark.parametrize(
    ("name", "message"),
    [("absent.msh", "cannot read it"), ("cube.msh", "3D"), ("v40.msh", "version 4.1"), ("README.md", "not a mesh")],
)
def test_files_that_are_no_plane_mesh(name, message):
    with pytest.raises(InputError, match=f"{name}: .*{message}"):
        Problem(mesh={"file": MESHES / name})


@pytest.mark.parametrize("name", ["v2.msh", "v2_binary.msh", "v4.msh", "v4_binary.msh", "legacy.vtk"])
def test_files_that_are_cut_off_anywhere(name, tmp_path):
    whole = (MESHES / name).read_bytes()
    for size in range(0, len(whole) - 4 if name.endswith("msh") else whole.index(b"CELL_DATA") - 4, 37):
        (tmp_path / name).write_bytes(whole[:size])
        with pytest.raises(InputError, match=r"is (cut off|incomplete|empty)"):
            Problem(mesh={"file": tmp_path / name})


@pytest.mark.parametrize("name", ["v2.msh", "v4.msh"])
def test_a_lost_element_line_is_noticed(name, tmp_path):
    lines = (MESHES / name).read_text().splitlines(keepends=True)
    (tmp_path / name).write_text("".join(lines[:-4] + lines[-3:]))
    with pytest.raises(InputError, match="damaged"):
        Problem(mesh={"file": tmp_path / name})
