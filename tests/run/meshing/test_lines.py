"""Shapes that are lines: cuts with two lips."""

import numpy as np
import pytest
import shapely
from helpers import signed_area
from scipy.special import ellipk
from test_shapes import BOX, drawn, sides_of, total_length

from avem import InputError, Problem, solve
from avem.inputs.problem_keys import mesh_keys, problem_keys
from avem.jobs import solve_on
from avem_core.mesh.checks import check_overlap
from avem_study.jobs.meshes import store_mesh, stored_mesh
from avem_study.planning.resources import first_mesh_size

SIDES = {"left": {"segment": [[0, 0], [0, 1]]}, "right": {"segment": [[2, 0], [2, 1]]}}


def line(*points, name="cut"):
    return {"line": points, "boundary": name}


def test_the_stripline_has_the_capacitance_of_its_conformal_map():
    keys = {
        "mesh": {"shapes": [{"rectangle": [-8, 8, -0.5, 0.5]}, line([-0.5, 0], [0.5, 0], name="strip")]},
        "boundary": {"strip": {"dirichlet": 1}, "default": {"dirichlet": 0}},
        "quantities": {"charge": {"flux": "strip"}},
    }
    result, m = solve(keys, order=3, rtol=5e-4, progress=False), np.cosh(np.pi / 2) ** -2
    assert result.quantities["charge"] == pytest.approx(4 * ellipk(1 - m) / ellipk(m), rel=1e-6)
    assert (result.status, result.notices) == ("done", [])


@pytest.mark.parametrize("condition", [{"dirichlet": 0}, {"neumann": "exact"}, {"robin": {"alpha": 2, "g": "exact"}}])
def test_a_line_from_the_boundary_is_the_built_in_slit(condition):
    keys = {"exact": "sqrt(r) * sin(phi/2)", "f": 0, "boundary": {"slit": condition}}
    keys["quantities"] = {"lips": {"flux": "slit"}, "inside": {"value": [0.5, -0.1]}}
    shapes = [{"rectangle": [-1, 1, -1, 1]}, line([0, 0], [3, 0], name="slit")]
    ours, built_in = (
        solve(keys | {"mesh": mesh}, order=3, rtol=1e-3, progress=False)
        for mesh in ({"shapes": shapes}, {"domain": "slit", "h": 1})
    )
    assert ours["h1_error"][-1] < 1e-3
    assert ours.quantities == pytest.approx(built_in.quantities, rel=2e-3)
    assert ours.quantities["lips"] == pytest.approx(-2, rel=1e-2)


def test_a_line_across_the_domain_parts_two_bodies():
    """On the left u = 1 − x/2, and on the right u = 1.5 x."""
    keys = {
        "mesh": {"shapes": [BOX, line([1, -1], [1, 2])], "boundaries": SIDES},
        "boundary": {
            "left": {"dirichlet": 1},
            "right": {"dirichlet": 3},
            "cut": {"robin": {"alpha": 1, "g": 0}},
            "default": {"neumann": 0},
        },
        "quantities": {"loss": {"flux": "cut"}, "lips": {"mean": "cut"}},
    }
    result = solve(keys, tol=1, progress=False)
    assert result.evaluate([0.5, 0.999, 1.001], 0.3) == pytest.approx([0.75, 0.5005, 1.5015])
    assert (result.quantities, result.notices) == (pytest.approx({"loss": -2, "lips": 1}), [])


CORE = {"rectangle": [0.5, 1.5, 0.25, 0.75], "region": "core"}
MIDDLE = line([0.25, 0.5], [1.75, 0.5])


@pytest.mark.parametrize(
    ("shapes", "lips"),
    [
        ([line([0.9, 0.5], [0.9, 0.5], [1, 0.5])], 0.2),
        ([CORE, MIDDLE], 3),
        ([MIDDLE, CORE], 1),  # a later shape covers it ...
        ([line([0.25, 0.25], [1.75, 0.25]), CORE], 3),  # ... but not with its outline
        ([MIDDLE, {"circle": [1, 0.5, 0.25], "hole": True}], 2),
        ([{"circle": [1, 0.7, 0.2], "hole": True}, MIDDLE], 3),  # tangent
        ([{"ellipse": [1, 0.7, 0.4, 0.2], "region": "core"}, MIDDLE], 3),
        ([MIDDLE, line([1, 0.5], [2, 0.5], name="later")], 1.5),
        ([MIDDLE, line([1, 0.25], [1, 0.75])], 4),
        ([line([0.5, 0], [1, 0], [1, 0.5])], 1.5),  # on the boundary it has one lip
        ([line([0.5, 0.25], [1, 0.25], [1, 0.75], [0.5, 0.75], [0.5, 0.25])], 4),
    ],
)
def test_the_name_covers_both_lips_of_what_can_be_seen(shapes, lips):
    problem = Problem(mesh={"shapes": [BOX | {"boundary": "rim"}, *shapes]})
    assert total_length(sides_of(problem.mesh, "cut")) == pytest.approx(lips)
    assert set(map(bytes, sides_of(problem.mesh, "cut"))).isdisjoint(map(bytes, sides_of(problem.mesh, "rim")))
    assert problem.notices == []


def check_random_lines(seed):
    """On a grid, lines share points and stretches with each other and with the outlines."""
    rng = np.random.default_rng(seed)
    scale, shift = [(1, np.zeros(2)), (1.1e-7, np.zeros(2)), (37.3, np.array([5e5, 5.4e6]))][seed % 3]
    paths = [rng.uniform(-1, 9, (n, 2)) for n in (2, 2, 4)]
    paths = [np.vstack([[4, 2 + k], path.round() if seed % 2 else path]) for k, path in enumerate(paths)]
    outer, layer, hole = shapely.box(0, 0, 8, 8), shapely.box(0, 0, 8, 3), shapely.box(5, 5, 7, 6)
    outer_keys, layer_keys, hole_keys = (
        {"polygon": (shift + scale * shapely.get_coordinates(box)).tolist()} for box in (outer, layer, hole)
    )
    disk = {"circle": [*(shift + scale * np.array([3, 4])), 2 * scale], "region": "disk"}
    lines = [line(*(shift + scale * path).tolist()) for path in paths]
    size = {"h": scale * 0.7} if seed % 5 == 4 else {}
    mesh = drawn(outer_keys, layer_keys | {"region": "layer"}, disk, *lines, hole_keys | {"hole": True}, **size)

    domain = outer - hole
    inside = shapely.union_all([shapely.LineString(path) for path in paths]) & domain
    cuts, on_the_rim = (inside - domain.boundary).length, (inside & domain.boundary).length
    corners = (mesh.vertices(slice(None)) - shift) / scale
    assert signed_area(corners).min() > 0
    assert signed_area(corners).sum() == pytest.approx(domain.area, rel=1e-9)
    assert total_length(sides_of(mesh, "cut")) / scale == pytest.approx(2 * cuts + on_the_rim, rel=1e-9)
    assert total_length(mesh.points[mesh.boundary.ends]) / scale == pytest.approx(domain.length + 2 * cuts, rel=1e-9)
    assert np.bincount(mesh.boundary.ends.ravel()).max() == 2  # nothing passes through a node of a cut
    check_overlap(mesh)


@pytest.mark.parametrize("seed", range(15))
def test_random_lines_keep_the_area_and_add_twice_their_length(seed):
    check_random_lines(seed)


@pytest.mark.parametrize(
    ("shapes", "message"),
    [
        ([BOX, {"line": [[0, 0], [1, 1]]}], "shapes.1: a line is a cut.* Add `boundary: NAME`"),
        ([BOX, MIDDLE | {"hole": True}], "Remove `hole`"),
        ([BOX, MIDDLE | {"region": "a"}], "Remove `region`"),
        ([BOX, line([1, 1])], "line: must have at least 2"),
        ([BOX, line([1, 0.5], [1, 0.5])], "has no length"),
        ([BOX, line([1, 0.5], [1, 0.5 + 1e-12])], "shapes.1: it is too small"),
        ([BOX, MIDDLE, line([2, 1], [3, 3])], "shapes.2: this line cuts nothing"),
        ([MIDDLE, BOX], "shapes.0: this line cuts nothing"),
        ([MIDDLE], "the domain is empty"),
    ],
)
def test_bad_lines(shapes, message):
    with pytest.raises(InputError, match=f"^mesh: .*{message}"):
        drawn(*shapes)


def test_a_study_plans_and_stores_a_mesh_with_a_line(tmp_path):
    problem = problem_keys({"mesh": {"shapes": [BOX, MIDDLE]}, "f": 1}, tmp_path)
    keys = mesh_keys(problem)
    assert keys["shapes"][0] == {"rectangle": (0, 2, 0, 1)}  # so runs without lines keep their names
    assert first_mesh_size(keys) > first_mesh_size({"shapes": [BOX]})
    store_mesh(keys, tmp_path / "mesh")
    stored = solve_on(stored_mesh(tmp_path / "mesh"), {"problem": problem})
    assert np.array_equal(stored["u"], solve(problem, progress=False)["u"])
