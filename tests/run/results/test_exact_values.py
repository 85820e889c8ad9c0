import numpy as np
import pytest
from helpers import ROOT, SQUARE, integral, last_rate
from scipy.integrate import quad

from avem import DATA, SOLVE, InputError, Problem, solve
from avem.inputs.problem_keys import built_in_names
from avem.results import true_errors
from avem_core.mesh.field import Field


@pytest.mark.parametrize(
    ("domain", "exact"), [("lshape", 0.2140758026865), ("square", 0.035144253738788), ("slit", 0.32441468654)]
)
def test_integral_of_the_solution_for_a_unit_load(domain, exact):
    coarse, fine = (
        solve({"mesh": {"domain": domain}, "f": 1}, eps0=tol, tol=tol, progress=False) for tol in (0.04, 0.01)
    )
    errors = [abs(integral(result) - exact) for result in (coarse, fine)]
    assert errors[1] < 0.15 * 0.01**2  # the error of the integral is the squared energy error
    assert errors[1] < errors[0] / 8


def test_kellogg_is_resolved_far_below_any_coordinate_tolerance():
    result = solve("kellogg", tol=0.25, progress=False)
    assert (result.status, result.notices) == ("done", [])
    assert result["level"].max() > 90
    assert result.exact_norm == pytest.approx(0.400758899981297, rel=1e-7)
    x, y = (result["points"][result["triangles"]][:, 1:] - result["points"][result["triangles"]][:, :1]).T
    weights = (x[0] * y[1] - x[1] * y[0]) / 2 * result["A_xx"][result["ancestor"]]
    assert np.sqrt(weights @ (result["element_gradient"] ** 2).sum(axis=1)) == pytest.approx(
        0.565011543756888, rel=2e-3
    )
    assert last_rate(result, "eta") == pytest.approx(-0.5, abs=0.03)


@pytest.mark.parametrize("name", sorted(set(built_in_names()) - {"sector", "paper", "kellogg"}))
def test_built_in_names_converge_optimally_at_their_documented_tolerance(name):
    tol = (ROOT / "avem/problems/built_in" / f"{name}.yaml").read_text().split("Suits tol: ")[1].split(".\n")[0]
    assert f"| `{name}` | {tol} |" in (ROOT / "docs/reference/problems.md").read_text()
    result = solve(name, tol=tol, progress=False)
    assert (result.status, result.notices) == ("done", [])
    for column in ["eta"] if name == "lshape" else ["eta", "h1_error"]:
        assert last_rate(result, column) == pytest.approx(-0.5, abs=0.07)


def test_the_steep_wave_front_converges():
    result = solve(
        {"mesh": {"domain": "square"}, "exact": "atan(50*(hypot(x - 0.5, y - 0.5) - 0.25))"},
        eps0=8,
        tol=0.5,
        progress=False,
    )
    assert last_rate(result, "h1_error") == pytest.approx(-0.5, abs=0.07)


@pytest.mark.parametrize("power", [0.1, 0.5, 2 / 3])
@pytest.mark.parametrize(("x0", "y0"), [(0, 0), (1200, -7)])
def test_error_quadrature_at_a_singular_point_on_the_first_mesh(power, x0, y0):
    mesh = {"shapes": [{"rectangle": [x0, x0 + 1, y0, y0 + 1]}], "h": 0.25}
    define = {"X": f"x - {x0}", "Y": f"y - {y0}"}
    problem = Problem(mesh=mesh, define=define, exact=f"hypot(X, Y)^{power} * sin({power}*atan2(Y, X))", f=0)
    error = true_errors.TrueErrors(problem, 1)
    assert error(Field(problem.mesh, 1, np.zeros((problem.mesh.n_elements, 3))))["h1_error"] == pytest.approx(1)
    exact = 2 * quad(lambda phi: power / 2 * np.cos(phi) ** (-2 * power), 0, np.pi / 4)[0]
    assert error.exact_norm**2 == pytest.approx(exact, rel=1e-4)


def test_error_against_a_hand_worked_case():
    # Without unknowns the solution is the interpolant x of x², and ∫(2x − 1)² over ∫(2x)² is 1/4.
    problem = Problem(mesh={"domain": "square", "h": 1}, exact="x^2")
    solution = SOLVE(*DATA(problem.mesh, problem, 1e9))
    assert true_errors.TrueErrors(problem, 1)(solution.field)["h1_error"] == pytest.approx(0.5)


def test_the_cheaper_rule_for_fine_meshes_gives_the_same_error(monkeypatch):
    cheap = solve("paper", tol=1 / 32, progress=False)["h1_error"]
    monkeypatch.setattr(true_errors, "FINE_MESH", np.inf)
    assert solve("paper", tol=1 / 32, progress=False)["h1_error"] == pytest.approx(cheap, rel=1e-4, nan_ok=True)


@pytest.mark.parametrize("key", ["exact", "dirichlet"])
def test_the_two_lips_of_the_slit_take_different_values(key):
    result = solve({"mesh": {"domain": "slit"}, key: "sqrt(r) * cos(phi/2)"}, tol=0.0625, progress=False)
    assert result.notices == []
    assert result.evaluate(0.64, [1e-6, -1e-6]) == pytest.approx([0.8, -0.8], abs=1e-3)


@pytest.mark.parametrize("order", [1, 3])
@pytest.mark.parametrize("exact", ["x^0.6", "(1 - y)^0.6"])
def test_a_gradient_that_is_singular_along_a_side(order, exact):
    result = solve({"mesh": SQUARE, "exact": exact}, order=order, tol=1000, progress=False)
    assert result.exact_norm == pytest.approx(1.8**0.5, rel=1e-4)


def test_a_flux_that_is_continuous_but_steep_is_no_jump():
    mesh = {"domain": "rectangle", "bounds": [-1, 1, -1, 1], "h": 0.25}
    for power in (1.1, 1.02):
        assert solve({"mesh": mesh, "exact": f"cos(pi*y/2) + max(x, 0)^{power}"}, tol=1).status == "done"
    with pytest.raises(InputError, match="its flux A∇u·n jumps"):
        Problem(mesh=mesh, exact="cos(pi*y/2) + max(x, 0)^1.1 + 0.1*max(x, 0)")
