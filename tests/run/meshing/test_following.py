"""The first mesh follows the tests of regions and boundaries, and the jumps of A."""

import numpy as np
import pytest
from helpers import MESHES, SQUARE, TWO_MATERIALS, signed_area

from avem import InputError, Problem, solve

DISC = {"shapes": [{"circle": [0, 0, 1]}]}
ACROSS = {"left": {"dirichlet": 0}, "right": {"dirichlet": 1}, "default": {"neumann": 0}}


def area_of(source, test, **keys):
    mesh = Problem(mesh=source | {"regions": {"part": {"where": test}}}, **keys).mesh
    return mesh.areas[np.isin(mesh.zone, mesh.origin.regions.tags_of["part"])].sum()


def length_of(source, test):
    mesh = Problem(mesh=source | {"boundaries": {"part": {"where": test}}}).mesh
    names = mesh.origin.boundaries
    sides = mesh.boundary.where(np.isin(names.tag[mesh.boundary.first_edge], names.tags_of["part"]))
    coarse, fine = (np.hypot(*np.diff(mesh.points_on(sides, np.linspace(0, 1, n + 1)))).sum() for n in (200, 400))
    return (4 * fine - coarse) / 3


def least_angle(mesh):
    corners = mesh.points[mesh.triangles] @ [1, 1j]
    return np.degrees(np.abs(np.angle((np.roll(corners, 1, 1) - corners) / (np.roll(corners, 2, 1) - corners)))).min()


@pytest.mark.parametrize(
    ("source", "test", "area"),
    [
        (SQUARE, "x < 0.12", 0.12),
        (SQUARE, "abs(x - 0.3) < 1e-7 or y > 0.9", 0.1 + 1.8e-7),
        (SQUARE, "max(abs(x - 0.4), abs(y - 0.6)) <= 0.07", 0.14**2),
        (SQUARE, "abs(x - 0.5) + abs(y - 0.5) < 0.3", 0.18),
        (SQUARE, "2*y < x + 0.1", 0.3),
        (SQUARE, "y/x < 0.3", 0.15),
        (SQUARE, "(x - 0.3)*(y - 0.4) > 0", 0.12 + 0.42),
        (SQUARE, "(x - 0.5)^2 < (y - 0.5)^2/4", 0.25),
        (SQUARE, "hypot(x - 0.31, y - 0.62) < 1e-4", np.pi * 1e-8),
        (SQUARE, "exp(-((x - 0.5)^2 + 4*(y - 0.5)^2)) > exp(-0.09)", np.pi * 0.3 * 0.15),
        (SQUARE, "sqrt((x - 0.5)^2 + (y - 0.5)^2) < 0.5", np.pi / 4),
        (SQUARE, "hypot(x - 0.1, y) < hypot(x - 0.5, y)", 0.3),
        (SQUARE, "hypot(max(abs(x - 0.5) - 0.2, 0), y - 0.5) < 0.1", 0.08 + 0.01 * np.pi),
        (SQUARE, "mod(floor(3*x) + floor(3*y), 2) == 0", 5 / 9),
        (SQUARE, "sin(5*pi*x) > 0.5", 0.4),
        (SQUARE, "x % 0.2 < 0.03", 0.15),
        (SQUARE, "hypot(x % 0.25 - 0.125, y % 0.25 - 0.125) < 0.1", 0.16 * np.pi),
        (DISC, "0.3 < phi < 1.1 and r > 0.5", 0.4 * 0.75),
        (DISC, "atan2(y, x) > 2", (np.pi - 2) / 2),
        (DISC, "x > 0.5", np.pi / 3 - 3**0.5 / 4),
        ({"domain": "lshape"}, "r < 0.45", 0.75 * np.pi * 0.45**2),
        ({"domain": "lshape"}, "x > 0.3", 0.7),
        ({"domain": "slit"}, "r < 0.45", np.pi * 0.45**2),
        ({"domain": "sector", "angle": 2}, "r < 0.7", 0.49),
        (
            {"domain": "rectangle", "bounds": [5e5, 504e3, 54e5, 5403e3], "h": 1000},
            "(x - 502010.3)^2 + (y - 5401507.7)^2 < 0.15^2",
            np.pi * 0.15**2,
        ),
    ],
)
def test_a_region_has_the_area_of_its_test(source, test, area):
    assert area_of(source, test) == pytest.approx(area, rel=1e-7)


@pytest.mark.parametrize("domain", ["square", "lshape", "slit"])
@pytest.mark.parametrize("A", ["where(x < 0.3, 1, 2)", "where(hypot(x - 0.3, y) < 0.45, 1, 2)"])
def test_a_domain_keeps_its_names(domain, A):
    def lengths(mesh):
        tag, sides = mesh.origin.boundaries.tag[mesh.boundary.first_edge], mesh.lengths(mesh.boundary)
        return {name: sides[np.isin(tag, tags)].sum() for name, tags in mesh.origin.boundaries.tags_of.items()}

    source = {"domain": domain, "h": 0.5, "boundaries": {"part": {"segment": [[0, 1], [0.5, 1]]}}}
    assert lengths(Problem(mesh=source, A=A).mesh) == pytest.approx(lengths(Problem(mesh=source).mesh))


@pytest.mark.parametrize(
    ("source", "A"),
    [
        (SQUARE, "where(x < 0.5, 1, 2) + (x < y)"),
        (SQUARE, "where(x < 0.3, 1, 0.7 + x) + abs(y - 0.4)"),
        (SQUARE, "where(x < 0.3 and y > 1, 2, 1)"),
        (SQUARE | {"follow": False}, "where(x < 0.3, 1, 2)"),
        ({"shapes": [{"circle": [0, 0, 1]}, {"circle": [0, 0, 0.4], "region": "core"}]}, "where(r < 0.4, 1, 2)"),
        ({"file": TWO_MATERIALS}, "where(x < 0.3, 1, 2)"),
    ],
)
def test_a_mesh_that_follows_already_or_must_not_is_unchanged(source, A):
    plain, mesh = Problem(mesh=source).mesh, Problem(mesh=source, A=A).mesh
    assert np.array_equal(plain.points, mesh.points) and np.array_equal(plain.triangles, mesh.triangles)


@pytest.mark.parametrize("source", [SQUARE, {"shapes": [{"polygon": [[0, 0], [1, 0], [1, 1], [0.3, 0.9], [0, 0.6]]}]}])
def test_no_element_has_two_values_of_a_grid(source, tmp_path):
    np.savetxt(tmp_path / "K.csv", np.random.default_rng(0).uniform(1, 9, (7, 11)), delimiter=",")
    problem = Problem(mesh=source, grids={"K": {"file": tmp_path / "K.csv", "bounds": [-0.1, 1, 0, 1.2]}}, A="2*K")
    mesh, near_corners = problem.mesh, np.array([[1e-6, 1 - 2e-6, 1e-6], [1e-6, 1e-6, 1 - 2e-6]])
    A = problem.data_at(mesh.zone, *mesh.place(np.arange(mesh.n_elements), near_corners))[0]
    assert not np.ptp(A, axis=1).any()


@pytest.mark.parametrize("width", [1e-3, 1e-8])
def test_a_thin_wall_costs_no_more_than_a_thick_one(width):
    problem = {"mesh": SQUARE, "A": f"where(abs(x - 0.3) < {width / 2}, {width}, 1)", "boundary": ACROSS}
    result = solve(problem | {"quantities": {"K": {"flux": "right"}}}, progress=False)
    assert (result.status, result["n_elements"][-1] < 100) == ("done", True)
    assert abs(result.quantities["K"] - 1 / (2 - width)) <= result.error_bars["K"] < 1e-5


@pytest.mark.parametrize(
    ("source", "test", "cause"),
    [
        (SQUARE, "y > 0.5 + 0.1*sin(6*x)", "only lines, rays, circles"),
        (SQUARE, "x < 0.5 or (x - 0.8)^4 + (y - 0.63)^4 < 1e-16", r"element at \(0.(8|799)"),
        ({"file": TWO_MATERIALS}, "x < 0.33", "Mesh along its edge, or write `centroid`"),
        ({"file": TWO_MATERIALS}, "x < 1 or hypot(x - 1.41, y - 0.37) < 1e-3", r"element at \(1.4"),
    ],
)
def test_a_region_that_cannot_be_followed_is_refused(source, test, cause):
    with pytest.raises(InputError, match=f"regions.part: where: .*{cause}"):
        area_of(source, test)


def test_centroid_takes_whole_elements():
    mesh = Problem(mesh=SQUARE | {"regions": {"part": {"centroid": "x < 0.12"}}}).mesh
    assert mesh.areas[np.isin(mesh.zone, mesh.origin.regions.tags_of["part"])].tolist() == [1 / 32] * 4


def test_too_many_lines_are_refused_with_the_way_out():
    with pytest.raises(InputError, match=r"cannot follow the jumps of A: .*`follow: false`"):
        Problem(mesh=SQUARE, A="2 + sign(sin(9000*x)*sin(9000*y))")


@pytest.mark.parametrize(
    ("source", "test", "length"),
    [
        (SQUARE, "y == 0 and x < 0.26", 0.26),
        (SQUARE, "y == 0 and x < 0.995", 0.995),
        (SQUARE, "y < 1e-9 and x < 0.2500001", 0.2500001),
        (SQUARE, "hypot(x - 0.3, y) < 1e-5", 2e-5),
        (SQUARE, "r < 0.005", 0.01),
        (SQUARE, "y > 0.5 + 0.3*sin(2*x)", 2 - 0.3 * np.sin(2)),
        (SQUARE, "x > 0.9", 1.2),
        (SQUARE, "x > 0.999", 1),
        (SQUARE, "x > 0.99", 1),
        (SQUARE, "x < 0.999", 3),
        (SQUARE, "x > 0.999 and y < 0.4", 0.4),
        (SQUARE, "x < 1e-14", 1),
        ({"domain": "square", "h": 1 / 200}, "x > 0.992", 1),
        ({"shapes": [{"polygon": [[0, 0], [0.7, 0], [0, 0.7]]}]}, "x + y == 0.7 and x > 0.1", 0.6 * 2**0.5),
        ({"domain": "slit"}, "phi > 6 and r < 0.6", 0.6),
        ({"domain": "sector", "angle": 1}, "r > 0.999", 1),
        (DISC, "0 < phi < 0.35", 0.35),
        (DISC, "r >= 1 and y > 0.5", 2 * np.pi / 3),
        (DISC, "r > 0.999999 and abs(phi - 2) < 1e-4", 2e-4),
        ({"file": TWO_MATERIALS}, "y == 0 and 0.123 < x < 1.0001", 0.8771),
    ],
)
def test_a_boundary_has_the_length_of_its_test(source, test, length):
    assert length_of(source, test) == pytest.approx(length, rel=1e-9)


def test_a_new_node_keeps_a_files_curves_names_and_angles():
    source = {"file": MESHES / "coax_order2.msh"}
    plain = Problem(mesh=source).mesh
    mesh = Problem(mesh=source | {"boundaries": {"part": {"where": "0.1001 < phi < 2"}}}).mesh
    assert mesh.areas.sum() == pytest.approx(plain.areas.sum(), rel=1e-12)
    assert mesh.origin.boundaries.tags_of.keys() == {"part", *plain.origin.boundaries.tags_of}
    assert least_angle(mesh) > least_angle(plain) / 5
    assert (signed_area(mesh.points[mesh.triangles]) > 0).all()
    near = Problem(mesh=SQUARE | {"boundaries": {"part": {"where": "y == 0 and x < 0.25001"}}}).mesh
    assert least_angle(near) > 10


@pytest.mark.parametrize(
    ("source", "test", "cause"),
    [
        (SQUARE, "x > 0.97", "reaches 0.03 round the corner at .* much for a tolerance"),
        (DISC, "x >= 1", "selects nothing"),
        ({"file": MESHES / "coax.msh"}, "r > {nearly}", "chords of a curve"),
    ],
)
def test_a_boundary_that_is_ambiguous_is_refused(source, test, cause):
    radius = np.hypot(*Problem(mesh=source).mesh.points.T).max()
    with pytest.raises(InputError, match=cause):
        length_of(source, test.format(nearly=0.9995 * radius))
