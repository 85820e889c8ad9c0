import numpy as np
import pytest
from helpers import fibre, last_rate, solves

from avem import DATA, REFINE, InputError, Problem, load, overlay, solve

RING = {
    "shapes": [{"circle": [0, 0, 2], "boundary": "outer"}, {"circle": [0, 0, 1], "hole": True, "boundary": "inner"}]
}
INCLUSION = {"shapes": [{"rectangle": [-2, 2, -2, 2], "region": "host"}, {"circle": [0, 0, 1], "region": "core"}]}
OVAL = {"shapes": [{"ellipse": [0, 0, 3, 1.5]}, {"ellipse": [0, 0, 1, 0.25], "region": "core"}]}


DISK = {"shapes": [{"circle": [0, 0, 1]}]}
COAX = {
    "mesh": {"shapes": [{"circle": [0, 0, 1.75]}, {"circle": [0, 0, 0.5], "hole": True, "boundary": "inner"}]},
    "boundary": {"inner": {"dirichlet": 1}, "default": {"dirichlet": 0}},
    "quantities": {"q": {"flux": "inner"}},
}
KNOWN = {  # the fibres' by Rayleigh's series
    "coax": (COAX, 2 * np.pi / np.log(3.5)),
    "fibre": (fibre(), 2.4290421921769),
    "close fibres": (fibre(0.495, 100), 15.545683380323),
    "disk": ({"mesh": DISK, "f": 1, "quantities": {"q": {"integral": "all"}}}, np.pi / 8),
}


@pytest.mark.parametrize("name", KNOWN)
@pytest.mark.parametrize(
    ("keys", "accuracy", "most"),
    [({"order": 6, "rtol": 1e-6, "loop": "two_step"}, 1e-10, 15_000), ({"rtol": 1e-3}, 1e-6, 7000)],
)
def test_known_answers_take_few_unknowns(name, keys, accuracy, most):
    result = solve(KNOWN[name][0], **keys)
    assert (result.status, result.notices) == ("done", [])
    assert result.quantities["q"] == pytest.approx(KNOWN[name][1], rel=accuracy)
    assert result["n_dofs"][-1] < most


def on_curves(condition):
    """An ellipse with this condition, around a circular inclusion."""
    shapes = [{"ellipse": [0, 0, 2.5, 1.6], "boundary": "rim"}, {"circle": [0, 0, 1], "region": "core"}]
    exact = {"core": "2*x/11", "default": "x - 9/11*x/r^2"}
    return {"mesh": {"shapes": shapes}, "A": {"core": 10, "default": 1}, "c": 1, "exact": exact} | {
        "boundary": {"rim": condition}
    }


CONDITIONS = [{"dirichlet": "exact"}, {"neumann": "exact"}, {"robin": {"alpha": "2 + x/2", "g": "exact"}}]


@pytest.mark.parametrize(("order", "rtol"), [(1, 0.012), (2, 4e-4), (3, 2e-5), (4, 1e-6), (5, 6e-8), (6, 4e-9)])
@pytest.mark.parametrize("condition", CONDITIONS, ids=lambda condition: next(iter(condition)))
def test_each_order_has_its_full_rate(condition, order, rtol):
    result = solve(on_curves(condition), order=order, rtol=rtol, loop="two_step")  # it has more passes to fit
    ends = solves(result).groupby("k").last().query("n_dofs > n_dofs.max() / 8")
    assert np.polyfit(np.log(ends.n_dofs), np.log(ends.h1_error), 1)[0] == pytest.approx(-order / 2, rel=0.05)
    assert not result.notices


@pytest.mark.parametrize("order", [1, 3])
def test_true_errors_are_those_of_the_true_domain(order):
    """Against sums over a polar grid, from `evaluate` and `gradient`."""
    result = solve({"mesh": RING, "A": "1 + x^2", "exact": "exp(x)*cos(2*y)"}, order=order, rtol=0.3 / order**3)
    radius, angle = np.meshgrid(1 + (np.arange(300) + 0.5) / 300, np.arange(1501) * 2 * np.pi / 1501)
    x, y = radius * np.cos(angle), radius * np.sin(angle)
    u, slope = np.exp(x) * np.cos(2 * y), np.exp(x) * np.array([np.cos(2 * y), -2 * np.sin(2 * y)])
    for name, true, ours, weight in [
        ("l2_error", u, result.evaluate(x, y), radius),
        ("h1_error", slope, result.gradient(x, y), radius),
        ("energy_error", slope, result.gradient(x, y), radius * (1 + x**2)),
    ]:
        expected = np.sqrt((weight * (true - ours) ** 2).sum() / (weight * true**2).sum())
        assert result[name][-1] == pytest.approx(expected, rel=0.01), name


def test_a_reference_and_one_step_work_on_curves():
    problem = on_curves(CONDITIONS[2])
    keys = {"order": 2, "tol": 0.02, "loop": "one_step"}
    known, found = (solves(solve(problem, **keys, **more)) for more in ({}, {"reference": {"order": 5, "rtol": 1e-6}}))
    columns = ["h1_error", "l2_error", "energy_error"]
    assert found[columns].values == pytest.approx(known[columns].values, rel=0.02)


@pytest.mark.parametrize("Lambda", [0, 1, 10])
def test_nodes_lie_on_ellipses_and_may_hang_there(Lambda):
    rng, mesh = np.random.default_rng(Lambda), Problem(mesh=OVAL).mesh
    for _ in range(14):
        old, mesh = mesh, REFINE(mesh, rng.choice(np.flatnonzero(mesh.is_bent), 12), Lambda)
        assert mesh.points[np.argsort(mesh.birth)][: old.n_vertices] == pytest.approx(old.points[np.argsort(old.birth)])
    x, y = mesh.points.T
    assert np.hypot(x / 3, y / 1.5)[mesh.boundary.ends] == pytest.approx(1, abs=1e-14)
    assert mesh.index[np.abs(np.hypot(x, y / 0.25) - 1) < 1e-14].any() == bool(Lambda)
    assert mesh.areas.sum() == pytest.approx(np.pi * 4.5, rel=1e-12)


def test_the_overlay_of_curved_meshes_has_the_nodes_of_both():
    first = Problem(mesh=INCLUSION).mesh
    a, b = (REFINE(REFINE(first, np.flatnonzero(first.is_bent)[k::5]), [k, 9]) for k in (0, 3))
    both = overlay(a, b).points
    assert len(both) == len(np.unique(np.concatenate([both, a.points, b.points]).round(12) + 0.0, axis=0))


def test_text_and_a_callable_give_the_same_mesh():
    problems = [Problem(mesh=DISK, A=A, f=1) for A in ("2 + x", lambda x, y: 2 + x)]
    first, second = (DATA(REFINE(p.mesh, p.mesh.level == 0), p, 1e-3, order=2)[0].n_elements for p in problems)
    assert first == pytest.approx(second, rel=0.05)
    first, second = (solve(problem, rtol=1e-4)["n_elements"][-1] for problem in problems)
    assert first == pytest.approx(second, rel=0.05)


def test_data_are_asked_for_only_in_the_true_domain_and_shown_as_given():
    def A(x, y):
        assert (np.abs(np.hypot(x, y) - 1.5) < 0.5 + 1e-12).all()
        return 3 + 0 * x

    def check(solution):
        x, y = solution.mesh.points.T
        A, c, f = solution.coefficients(x, y)
        assert (A[0, 0], A[0, 1], c, f) == tuple(pytest.approx(value, abs=1e-12) for value in (3, 0, 2, 5))
        return np.abs(solution.evaluate(x, y) - solution.u).max()

    result = solve({"mesh": RING, "A": A, "c": 2, "f": 5}, rtol=0.01, columns={"difference": check})
    assert result.columns["difference"] < 1e-3
    assert (result["A_xx"], result["f"]) == (pytest.approx(3), pytest.approx(5))
    assert np.ptp(np.hypot(*result["points"].T)) == pytest.approx(1, abs=1e-14)


def test_a_narrow_source_between_a_curve_and_its_chord_is_found():
    x, y = 0.995 * np.cos(0.26), 0.995 * np.sin(0.26)
    keys = {"f": f"1e8 * exp(-1e8*((x - {x})^2 + (y - {y})^2))", "quantities": {"out": {"flux": "all"}}}
    assert solve({"mesh": DISK} | keys, rtol=0.01).quantities["out"] == pytest.approx(-np.pi, rel=1e-3)


@pytest.mark.parametrize("keys", [{"rtol": 1e-3}, {"tol": 0.02, "order": 2}])
@pytest.mark.parametrize("shift", [0, 5e6])
def test_tangent_curves_and_map_coordinates(keys, shift):
    """Each region's edge is only drawn: the solution is smooth across the cusps."""
    shapes = [{"rectangle": [shift - 2, shift + 3, -1, 2], "region": "a"}]
    shapes += [{"circle": [shift + centre, 0, 1], "region": name} for centre, name in ((0, "b"), (2, "c"))]
    exact = f"exp((x - {shift})/2) * cos(y)"
    result = solve({"mesh": {"shapes": shapes}, "exact": exact}, **keys)
    assert result.status == "done" and result["h1_error"][-1] < 3e-3
    angle = np.linspace(0, 2 * np.pi, 401)
    for radius in (1 - 1e-7, 1):
        x, y = radius * np.cos(angle), radius * np.sin(angle)
        assert result.evaluate(shift + x, y) == pytest.approx(np.exp(x / 2) * np.cos(y), abs=1e-3)


def test_a_ring_converges_to_the_ring_and_has_values_on_its_circles(tmp_path):
    boundary = {"inner": {"dirichlet": 0}, "outer": {"neumann": 0.5}}
    solve({"mesh": RING, "exact": "log(r)", "boundary": boundary}, tol=0.03, progress=False).save(tmp_path)
    result, angle = load(tmp_path), np.linspace(0, 7, 5000)
    for radius in (1, 2):
        assert result.evaluate(radius * np.cos(angle), radius * np.sin(angle)) == pytest.approx(
            np.log(radius), abs=5e-4
        )
    for radius in (1 - 1e-8, 2 + 1e-8):
        assert np.isnan(result.evaluate(radius * np.cos(angle), radius * np.sin(angle))).all()
    with pytest.raises(InputError, match="outer: it contradicts `exact`"):
        Problem(mesh=RING, exact="log(r)", boundary=boundary | {"outer": {"neumann": 0.501}})


def test_points_near_a_curve_take_their_own_element():
    result, rng = solve({"mesh": RING, "f": "exp(3*x)"}, rtol=0.05, progress=False), np.random.default_rng(0)
    steps = rng.dirichlet([0.3] * 3, len(result["triangles"])).T[1:, :, None]
    points = result._mesh().place(np.arange(steps.shape[1]), 0.001 + 0.997 * steps)[:, :, 0].T
    assert np.array_equal(result._tree.locate(points), np.arange(len(points)))
    angle = np.linspace(0, 7, 5000)
    assert np.isnan(result.evaluate(2.000001 * np.cos(angle), 2.000001 * np.sin(angle))).all()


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
    assert found["total"] == pytest.approx(np.pi / 2 * 1e-6, rel=1e-3)  # the leak raises u a little
    assert found["leak"] == pytest.approx(2 * np.pi * 1e-4, rel=1e-9)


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
