import numpy as np
import pytest
from helpers import last_rate, randomly_refined

from avem import REFINE, InputError, Problem, load, overlay, solve

RING = {
    "shapes": [{"circle": [0, 0, 2], "boundary": "outer"}, {"circle": [0, 0, 1], "hole": True, "boundary": "inner"}]
}
INCLUSION = {"shapes": [{"rectangle": [-2, 2, -2, 2], "region": "host"}, {"circle": [0, 0, 1], "region": "core"}]}
OVAL = {"shapes": [{"ellipse": [0, 0, 3, 1.5]}, {"ellipse": [0, 0, 1, 0.25], "region": "core"}]}


@pytest.mark.parametrize("Lambda", [0, 1, 10])
def test_nodes_land_on_ellipses_and_never_hang_there(Lambda):
    rng, mesh = np.random.default_rng(Lambda), Problem(mesh=OVAL).mesh
    for _ in range(14):
        old, mesh = mesh, REFINE(mesh, rng.choice(mesh.curved.element, 12), Lambda)
        assert np.array_equal(mesh.points[np.argsort(mesh.birth)][: old.n_vertices], old.points[np.argsort(old.birth)])
    nodes, (x, y) = np.unique(mesh.curved_ends), mesh.points.T
    on_curves = np.minimum(np.abs(np.hypot(x / 3, y / 1.5) - 1), np.abs(np.hypot(x, y / 0.25) - 1)) < 1e-14
    assert np.array_equal(np.flatnonzero(on_curves), nodes)
    assert not mesh.index[nodes].any()
    assert bool(mesh.n_polygons) == bool(Lambda) and mesh.global_index <= Lambda
    hanging = np.flatnonzero(mesh.index)
    assert np.array_equal(mesh.points[hanging], mesh.points[mesh.parents[hanging]].mean(axis=1))


def test_the_gap_is_the_sagitta_and_an_inner_side_counts_for_both_elements():
    mesh = randomly_refined(Problem(mesh=INCLUSION).mesh, np.random.default_rng(1), 10)
    mesh = REFINE(mesh, mesh.curved.element[::3])
    ends = mesh.curved_ends
    assert mesh.curved.gap == pytest.approx(1 - np.linalg.norm(mesh.points[ends].mean(axis=1), axis=1), abs=1e-14)
    assert set(np.unique(np.sort(ends, axis=1), axis=0, return_counts=True)[1]) == {2}
    assert len(Problem("paper").mesh.curved.gap) == 0


def test_the_overlay_of_curved_meshes_has_the_nodes_of_both():
    first = Problem(mesh=INCLUSION).mesh
    a, b = (REFINE(REFINE(first, first.curved.element[k::5]), [k, 9]) for k in (0, 3))
    both = overlay(a, b).points
    assert len(both) == len(np.unique(np.concatenate([both, a.points, b.points]).round(12) + 0.0, axis=0))


def test_a_ring_converges_to_the_ring_and_has_values_on_its_circles(tmp_path):
    boundary = {"inner": {"dirichlet": 0}, "outer": {"neumann": 0.5}}
    solve({"mesh": RING, "exact": "log(r)", "boundary": boundary}, tol=0.03, progress=False).save(tmp_path)
    result, angle = load(tmp_path), np.linspace(0, 7, 5000)
    for radius in (1, 2):
        assert result.evaluate(radius * np.cos(angle), radius * np.sin(angle)) == pytest.approx(
            np.log(radius), abs=5e-4
        )
    for radius in (0.99, 2.01):
        assert np.isnan(result.evaluate(radius * np.cos(angle), radius * np.sin(angle))).all()
    with pytest.raises(InputError, match="outer: it contradicts `exact`"):
        Problem(mesh=RING, exact="log(r)", boundary=boundary | {"outer": {"neumann": 0.501}})


def test_points_near_a_curve_take_their_own_element():
    result, rng = solve({"mesh": RING, "f": "exp(3*x)"}, rtol=0.05, progress=False), np.random.default_rng(0)
    vertices, steps = result["points"][result["triangles"]], rng.dirichlet([0.3] * 3, len(result["triangles"]))
    points = np.einsum("ei,eia->ea", 0.001 + 0.997 * steps, vertices)
    assert np.array_equal(result._tree.locate(points), np.arange(len(points)))
    angle = np.linspace(0, 7, 5000)
    assert np.isnan(result.evaluate(2.12 * np.cos(angle), 2.12 * np.sin(angle))).all()


@pytest.mark.parametrize(("b", "share"), [(1, 0.98), (1, 1 - 1e-9), (1, 1 + 1e-9), (0.4, 1 - 1e-9), (0.4, 1 + 1e-9)])
def test_points_beside_an_interface_take_their_own_material(b, share, tmp_path):
    shapes = [{"rectangle": [-9, 9, -9, 9], "region": "host"}, {"ellipse": [0, 0, 1, b], "region": "core"}]
    keys = {"mesh": {"shapes": shapes}, "A": {"core": 1000, "host": 1}, "dirichlet": "x"}
    x, y = share * np.cos(angle := np.linspace(0.05, 0.6, 200)), share * b * np.sin(angle)
    solve(keys | {"quantities": {"at": {"value": [x[90], y[90]]}}}, rtol=0.03, progress=False).save(tmp_path)
    result = load(tmp_path)
    slope = np.hypot(*result.gradient(x, y))
    assert slope.max() < 0.01 if share < 1 else slope.min() > 0.2
    assert result.quantities["at"] == pytest.approx(result.evaluate(x[90], y[90]), rel=1e-9)


def test_quantities_on_small_circles_have_their_areas_and_lengths():
    shapes = [
        {"rectangle": [0, 1, 0, 1], "region": "host"},
        {"circle": [0.5, 0.5, 1e-3], "region": "wire"},
        {"circle": [0.2, 0.2, 1e-4], "hole": True, "boundary": "pore"},
    ]
    keys = {"mesh": {"shapes": shapes}, "boundary": {"pore": {"neumann": 1}, "default": {"dirichlet": "x"}}}
    keys["quantities"] = {"total": {"integral": "wire"}, "leak": {"flux": "pore"}}
    found = solve(keys, rtol=1e-3, progress=False).quantities
    assert found == pytest.approx({"total": np.pi / 2 * 1e-6, "leak": 2 * np.pi * 1e-4}, rel=1e-3)


def test_points_on_the_boundary_have_values_in_map_coordinates():
    (x, y), t = (5e5, 4.2e6), np.linspace(0, 1, 1001)
    shapes = [{"polygon": [[x, y], [x + 30, y], [x, y + 17]]}, {"circle": [x + 6, y + 6, 4], "hole": True}]
    result = solve({"mesh": {"shapes": shapes}, "f": 1}, rtol=1e-3, progress=False)
    assert result.evaluate(x + 30 * t, y + 17 * (1 - t)) == pytest.approx(0, abs=1e-6)
    on_circle = result.evaluate(x + 6 + 4 * np.cos(2 * np.pi * t), y + 6 + 4 * np.sin(2 * np.pi * t))
    assert on_circle == pytest.approx(0, abs=1e-2)
    assert np.isnan(result.evaluate(x + 15, y + 8.5 + 1e-6))


def test_a_circular_inclusion_converges_at_the_best_rate():
    keys = {"mesh": INCLUSION, "A": {"core": 10, "host": 1}, "exact": {"core": "2*x/11", "host": "x - 9/11*x/r^2"}}
    result = solve(keys, tol=0.1, progress=False)
    assert last_rate(result, "h1_error") == pytest.approx(-0.5, abs=0.05)
    assert result.evaluate(0.6, 0.8) == pytest.approx(1.2 / 11, abs=3e-4)
    with pytest.raises(InputError, match="exact: its flux"):
        Problem(**keys | {"A": {"core": 11, "host": 1}})
