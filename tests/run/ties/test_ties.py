"""Periodic sides, floating conductors, contacts and inner lines, against known answers."""

import meshio
import numpy as np
import pytest
from helpers import FAULTS, LOOPS, SQUARE, randomly_refined, solves
from scipy.linalg import eigh
from tied import COATED, FIBRE, INSULATED, JOINT, KNOWN, NAMES, PERIODIC, WEDGE, asking, cell, square

from avem import ASSEMBLE, PROJECT, SOLVE, Problem, load, solve
from avem.cli import main


def assert_within_bar(result, value, name="q"):
    assert abs(result.quantities[name] - value) <= result.error_bars[name]


@pytest.mark.parametrize("name", KNOWN)
def test_each_known_case_is_met_as_a_goal(name):
    result, value = solve(asking(name, rtol=1e-8), progress=False), KNOWN[name][2]
    assert (result.status, result.notices, result["n_dofs"][-1] < 40_000) == ("done", [], True)
    assert abs(result.quantities["q"] - value) <= result.error_bars["q"] <= 1.001e-8 * abs(value)


@pytest.mark.parametrize("name", ["square, across a corner", "sector, flux", "shield, value", "coated fibre"])
@pytest.mark.parametrize("order", range(1, 7))
def test_every_order_loop_and_Lambda(name, order):
    for loop, Lambda in zip(np.roll(LOOPS, order), (0, 1, 10), strict=True):
        keys = {"rtol": 0.3 * 0.25**order} if Lambda != 1 else {"tol": 1 / order**3, "eps0": 4}
        result = solve(asking(name), order=order, loop=loop, Lambda=Lambda, progress=False, **keys)
        assert (result.status, result["global_index"].max() <= Lambda) == ("done", True)
        assert_within_bar(result, KNOWN[name][2])


RING = [{"circle": [0, 0, 2]}, {"circle": [0, 0, 1], "hole": True, "boundary": "wire"}]
WITH_EXACT = {
    "periodic": {"mesh": SQUARE, "exact": "x + sin(2*pi*x + 1) * exp(sin(2*pi*y))", "c": 1, "boundary": PERIODIC},
    "sign": WEDGE | {"exact": "r^3 * cos(3*phi + 1)"},
    "floating": {
        "mesh": {"shapes": RING},
        "exact": "2 + log(r) + x - x/r^2",
        "boundary": {"wire": {"floating": "-2*pi"}},
    },
}


def coated(h=4, a=10, radius=0.5):
    """u = Bx inside, and (C + D/r²)x outside."""
    equations = [[0, 1, 1], [a, -1, 1 / radius**2], [a + h * radius, -h * radius, -h / radius]]
    B, C, D = np.linalg.solve(equations, [1, 0, 0]).tolist()
    return COATED | {
        "exact": {"fibre": f"{B} * x", "matrix": f"x * ({C} + {D}/r^2)"},
        "boundary": {"coat": {"contact": h}},
    }


WITH_EXACT["contact"] = coated()


@pytest.mark.parametrize(("order", "rtol"), [(1, 0.012), (2, 4e-4), (3, 1e-5)])
@pytest.mark.parametrize("name", WITH_EXACT)
def test_each_order_has_its_full_rate(name, order, rtol):
    result = solve(
        WITH_EXACT[name], order=order, rtol=rtol * (1 + 3 * (name == "periodic")), loop="two_step", progress=False
    )
    ends = solves(result).query("n_dofs > n_dofs.max() / 16")
    for column in ("eta", "energy_error"):
        assert np.polyfit(np.log(ends.n_dofs), np.log(ends[column]), 1)[0] == pytest.approx(-order / 2, rel=0.05)
    assert not result.notices


@pytest.mark.parametrize("seed", range(12))
def test_the_flux_does_not_depend_on_where_the_inclusion_lies(seed):
    rng = np.random.default_rng(seed)
    x, y = rng.uniform(0, 1, 2).tolist()
    shape, value = ({"circle": [x, y, 0.4]}, FIBRE) if seed % 2 else (square(x, y), np.sqrt(31 / 13))
    quantities = {"q": {"flux": "right", "rtol": 10 ** -rng.uniform(3, 7)}, "across": {"flux": "top"}}
    result = solve(cell(shape, quantities=quantities), progress=False)
    assert result.status == "done"
    assert_within_bar(result, value)
    assert_within_bar(result, 0, "across")


def test_an_inclusion_may_also_be_drawn_with_its_copies_or_given_by_a_test():
    circles = [{"circle": [x, 0.5, 0.4]} for x in (0.1, 1.1)]
    clipped = cell(*circles)
    clipped["mesh"]["shapes"] += [{"rectangle": [x, x + 1, 0, 1], "hole": True} for x in (-1, 1)]
    test = "hypot(x - 0.1, y - 0.5) < 0.4 or hypot(x - 1.1, y - 0.5) < 0.4"
    by_test = cell() | {"mesh": {"domain": "square"}, "A": f"where({test}, 10, 1)"}
    for problem in (cell(*circles), clipped, by_test):
        result = solve(problem, rtol=1e-4, progress=False)
        assert abs(result.quantities["q"] - FIBRE) <= result.error_bars["q"] < 1e-6


def test_a_conductor_that_crosses_a_periodic_side_is_one_body():
    """By Keller's theorem, perfect conductors and pores give reciprocal fluxes."""
    found = []
    for centre, condition in (((0.15, 0.9), {"floating": 0}), ((0.5, 0.5), {"neumann": 0})):
        shapes = [{"rectangle": [0, 1, 0, 1]}, {"circle": [*centre, 0.3], "hole": True, "boundary": "rod"}]
        problem = cell() | {"mesh": {"shapes": shapes, "boundaries": NAMES}, "A": 1}
        problem |= {"boundary": PERIODIC | {"rod": condition}, "quantities": {"q": {"energy": "all", "rtol": 1e-7}}}
        found.append(solve(problem, progress=False).quantities["q"])
    assert found[0] * found[1] == pytest.approx(1, abs=2e-7)


@pytest.mark.parametrize("contrast", [30, 1000])
def test_a_corner_is_found_across_periodic_sides(contrast):
    """All four corners of this checkerboard's cell lie on its sides, or in its middle."""
    mesh, A = {"domain": "square", "h": 0.5}, f"where((x - 0.5) * (y - 0.5) > 0, {contrast}, 1)"
    problem = Problem(**cell() | {"mesh": mesh, "A": A})
    weights = PROJECT(problem.mesh, problem).corners.weights(problem.mesh, problem.mesh)
    assert (np.ptp(weights), np.min(weights) > 1) == (pytest.approx(0), contrast > 100)
    assert_within_bar(solve(problem, rtol=0.05, progress=False), contrast**0.5)


def test_a_sector_with_its_tip_and_a_cell_of_six_sides():
    ends = {"start": [[0, 0], [1, 0]], "end": [[0, 0], ["cos(1)", "sin(1)"]]}
    mesh = {"domain": "sector", "angle": 1, "h": 0.5, "boundaries": {n: {"segment": e} for n, e in ends.items()}}
    for sign, power in ((1, 2 * np.pi), (-1, np.pi)):
        boundary = {"end": {"periodic": {"with": "start", "sign": sign}}}
        result = solve({"mesh": mesh, "exact": f"r^{power} * cos({power}*phi + 1)", "boundary": boundary}, rtol=1e-5)
        assert result["energy_error"][-1] < 1e-5

    corners = np.round([[np.cos(t), np.sin(t)] for t in np.arange(7) * np.pi / 3], 15).tolist()
    names = {f"s{k}": {"segment": corners[k : k + 2]} for k in range(6)}
    found = []
    for centre in ([0, 0], [0.8, 0.1]):
        shapes = [{"polygon": corners[:6]}, {"circle": [*centre, 0.5], "region": "fibre"}]
        boundary = {f"s{k}": {"periodic": {"with": f"s{k + 3}", "jump": 1.5 * (1 - k)}} for k in range(3)}
        problem = {"mesh": {"shapes": shapes, "boundaries": names}, "A": {"fibre": 10, "default": 1}, "level": 0}
        found.append(solve(problem | {"boundary": boundary, "quantities": {"E": {"energy": "all"}}}, rtol=1e-4))
    share = np.pi / 4 / (1.5 * 3**0.5)
    maxwell = (11 + 9 * share) / (11 - 9 * share)  # right to the sixth power of the share
    assert found[0].quantities["E"] == pytest.approx(1.5 * 3**0.5 * maxwell, rel=1e-4)
    assert found[1].quantities["E"] == pytest.approx(found[0].quantities["E"], rel=1e-7)


def test_a_body_of_revolution_in_awkward_units():
    """A wire in a floating sheath, with a contact in its insulation, that repeats along the axis."""
    x = np.array([0.5, 1, 2, 2.5, 4]) * 1e-6
    shapes = [
        {"rectangle": [x[0], x[4], 0, 1e-6], "region": "outer"},
        {"rectangle": [x[0], x[1], 0, 1e-6], "region": "inner"},
    ]
    shapes.append({"rectangle": [x[2], x[3], -1e-6, 2e-6], "hole": True, "boundary": "sheath"})
    tests = {"wire": f"x == {x[0]}", "skin": f"x == {x[4]}", "low": "y == 0", "high": "y == 1e-6"}
    names = {name: {"where": test} for name, test in tests.items()} | {"joint": {"between": ["inner", "outer"]}}
    boundary = {"wire": {"dirichlet": 5}, "skin": {"dirichlet": 0}, "high": {"periodic": "low"}}
    boundary |= {"sheath": {"floating": 0}, "joint": {"contact": 3e-5}}
    problem = {"symmetry": "axial", "mesh": {"shapes": shapes, "boundaries": names}, "A": 2e-11, "boundary": boundary}
    result = solve(problem | {"quantities": {"q": {"flux": "joint", "rtol": 1e-9}}}, progress=False)
    resistance = np.log(x[2] / x[0] * x[4] / x[3]) / 2e-11 + 1 / (3e-5 * x[1])
    assert result.status == "done"
    assert_within_bar(result, -5 * 2e-6 * np.pi / resistance)


@pytest.mark.parametrize(("line", "sign"), [([[0.3, -1], [0.3, 2]], -1), ([[0.3, 1], [0.3, 0]], 1)])
def test_a_contact_on_a_line_shows_its_jump_everywhere(line, sign, tmp_path):
    shapes = [{"rectangle": [0, 1, 0, 1]}, {"line": line, "boundary": "joint"}]
    quantities = {"q": {"flux": "joint"}, "middle": {"mean": "joint"}}
    problem = JOINT | {"mesh": {"shapes": shapes, "boundaries": NAMES}, "A": 1, "quantities": quantities}
    solve(problem, order=1, rtol=0.01, progress=False).save(tmp_path)
    result = load(tmp_path)
    assert result.quantities == pytest.approx({"q": sign * 0.8, "middle": 0.66})
    assert result.evaluate([0.3 - 1e-9, 0.3 + 1e-9], 0.4) == pytest.approx([0.76, 0.56])
    result.export(tmp_path / "u.vtu")
    exported = meshio.read(tmp_path / "u.vtu")
    assert set(exported.point_data["u"][exported.points[:, 0] == 0.3].round(9)) == {0.76, 0.56}
    assert main(["plot", str(tmp_path / "run.nc")]) == 0


def test_an_inner_line_without_a_condition_leaves_u_continuous():
    quantities = {"q": {"flux": "coat"}, "m": {"mean": "coat"}, "top": {"max": "coat"}, "on": {"value": [0.5, 0]}}
    problem = COATED | {"f": 4, "boundary": {"default": {"dirichlet": 0}}, "quantities": quantities}
    result = solve(problem, rtol=1e-6, progress=False)
    assert result.quantities == pytest.approx({"q": -np.pi, "m": 0.75, "top": 0.75, "on": 0.75}, rel=1e-6)
    unused = Problem(**problem | {"quantities": {}})
    assert unused.conditions.ties is None and len(unused.mesh.boundary.element) < len(
        Problem(**problem).mesh.boundary.element
    )


@pytest.mark.parametrize(
    ("name", "value"), [("periodic_file", 0.01636608113), ("inner_line", 0.5), ("inner_electrode", 9)]
)
def test_a_files_periodic_sides_and_inner_lines(name, value):
    result = solve(FAULTS / name / "case.yaml", progress=False)
    ((found, bar),) = zip(result.quantities.values(), result.error_bars.values(), strict=True)
    assert (result.status, abs(found - value) <= bar < 1e-6 * value) == ("done", True)


def test_a_condition_of_ones_own_overrides_a_files_tie():
    base = {"base": str(FAULTS / "periodic_file" / "case.yaml"), "f": 0, "quantities": {"q": {"flux": "right"}}}
    for boundary in ({"left": {"dirichlet": 0}, "right": {"dirichlet": 1}}, {"right": PERIODIC["right"]}):
        result = solve(base | {"boundary": boundary | {"walls": {"neumann": 0}}, "level": 0}, progress=False)
        assert result.quantities["q"] == pytest.approx(1)


def test_sides_of_a_file_get_the_nodes_that_their_partners_have():
    points = [[0, 0], [1, 0], [1, 0.3], [1, 0.31], [1, 1], [0, 1], [0, 0.7], [0.5, 0.5]]
    mesh = {"points": points, "triangles": [[k, (k + 1) % 7, 7] for k in range(7)], "boundaries": NAMES}
    result = solve(WITH_EXACT["periodic"] | {"mesh": mesh}, rtol=1e-4, progress=False)
    assert result["energy_error"][-1] < 1e-4


@pytest.mark.parametrize("Lambda", [0, 2, 10])
def test_refine_keeps_the_sides_matched_and_the_unknowns_are_counted(Lambda):
    for name in ("fibre, across the sides", "sector, value", "shield, value", "coated fibre"):
        problem = Problem(**asking(name))
        mesh = randomly_refined(problem.mesh, np.random.default_rng(Lambda), Lambda, rounds=14)
        lengths, edge = mesh.lengths(mesh.boundary), mesh.boundary.first_edge
        for ours, theirs in enumerate(mesh.origin.partner):
            assert theirs < 0 or sorted(lengths[edge == ours]) == pytest.approx(sorted(lengths[edge == theirs]))
        data = PROJECT(mesh, problem, order=3)
        system, solution = ASSEMBLE(mesh, data), SOLVE(mesh, data)
        assert len(system.load) == problem.conditions.count_unknowns(mesh, 3)
        if not problem.conditions.level:
            vector = np.linalg.solve(system.stiffness.toarray(), system.load)
            assert system.solution(vector).u == pytest.approx(solution.u, abs=1e-9)


def test_the_eigenvalues_of_a_torus():
    problem = Problem(mesh=SQUARE, boundary={"right": {"periodic": "left"}, "top": {"periodic": "bottom"}}, level=0)
    system = ASSEMBLE(problem.mesh, PROJECT(problem.mesh, problem, order=5))
    found = eigh(system.stiffness.toarray(), system.mass.toarray(), eigvals_only=True)[:6]
    assert found == pytest.approx(4 * np.pi**2 * np.array([0, 1, 1, 1, 1, 2]), rel=1e-4, abs=1e-8)


def test_a_reference_gives_the_true_errors():
    problem = coated()
    by_exact = solve(problem, order=2, rtol=0.01, progress=False)
    by_reference = solve(COATED, order=2, rtol=0.01, reference=True, progress=False)
    assert by_reference["energy_error"][-1] == pytest.approx(by_exact["energy_error"][-1], rel=1e-3)


def test_a_part_that_only_a_contact_holds_and_a_contact_of_nothing():
    problem = COATED | {"f": {"fibre": 1, "matrix": 0}, "quantities": {"q": {"mean": "fibre", "rtol": 1e-7}}}
    assert_within_bar(solve(problem, progress=False), np.log(2) / 8 + 1 / 16 + 1 / 320)
    cut = JOINT | {"boundary": JOINT["boundary"] | {"joint": {"contact": 0}} | INSULATED}
    assert solve(cut | {"quantities": {"q": {"flux": "left"}}}).quantities["q"] == pytest.approx(0, abs=1e-10)
