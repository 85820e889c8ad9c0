"""What a result of higher order carries."""

import meshio
import numpy as np
import pytest
from helpers import SQUARE
from matplotlib.figure import Figure
from scipy.integrate import quad

from avem import DATA, SOLVE, Problem, load, solve
from avem.plots.fields import draw_solution
from avem.results.true_errors import TrueErrors
from avem_core.support.polynomials import terms


@pytest.mark.parametrize("k", range(1, 7))
def test_values_gradients_pictures_and_files_have_the_full_order(k, tmp_path):
    solve({"mesh": {"domain": "square", "h": 0.5}, "exact": f"(x - 2*y)^{k}"}, order=k).save(tmp_path)
    result = load(tmp_path)
    x, y = np.random.default_rng(k).random((2, 4, 5))
    assert (result.case["order"], result["n_elements"][-1]) == (k, 8)
    assert result.evaluate(x, y) == pytest.approx((x - 2 * y) ** k, abs=1e-10)
    assert result.gradient(x, y) == pytest.approx(np.multiply.outer([k, -2 * k], (x - 2 * y) ** (k - 1)), abs=1e-9)
    assert np.isnan(result.gradient(2, 0)).tolist() == [True, True]

    pixels = draw_solution(Figure().subplots(), result).get_array()
    centres = (np.arange(len(pixels)) + 0.5) / len(pixels)
    assert np.allclose(pixels, (centres - 2 * centres[:, None]) ** k, atol=1e-10)

    result.export(tmp_path / "u.vtu")
    mesh = meshio.read(tmp_path / "u.vtu")
    assert mesh.cells[0].data.shape == (8, terms(k))
    assert mesh.point_data["u"] == pytest.approx((mesh.points @ [1, -2, 0]) ** k, abs=1e-10)


def test_lagrange_cells_list_their_points_as_vtk_does(tmp_path):
    solve({"mesh": SQUARE}, order=4).export(tmp_path / "u.vtu")
    mesh = meshio.read(tmp_path / "u.vtu")
    points = mesh.points[mesh.cells[0].data[0], :2]
    found = np.rint(4 * (points - points[0]) @ np.linalg.inv(points[1:3] - points[0])).astype(int)
    assert " ".join(f"{i}{j}" for i, j in found) == "00 40 04 10 20 30 31 22 13 03 02 01 11 21 12"


@pytest.mark.parametrize("k", [2, 4, 6])
@pytest.mark.parametrize("power", [0.1, 2 / 3])
def test_the_error_at_a_singular_point_against_polar_quadrature(k, power):
    problem = Problem(mesh={"domain": "square", "h": 1}, exact=f"r^{power} * sin({power}*phi)", f=0)
    other = Problem(mesh=problem.mesh, exact=f"x^{k}")
    polynomial = SOLVE(*DATA(other.mesh, other, 1, order=k), solver="direct")

    def along_ray(phi):  # of |∇u − (k x^(k−1), 0)|² r
        R, mixed = 1 / max(np.cos(phi), np.sin(phi)), power * np.sin((power - 1) * phi) * k * np.cos(phi) ** (k - 1)
        squares = power / 2 * R ** (2 * power) + k / 2 * np.cos(phi) ** (2 * k - 2) * R ** (2 * k)
        return squares - 2 * mixed * R ** (power + k) / (power + k)

    error = TrueErrors(problem, k)
    ours = error(polynomial.field)["h1_error"] * error.exact_norm
    assert ours**2 == pytest.approx(quad(along_ray, 0, np.pi / 2, points=[np.pi / 4])[0], rel=1e-5)


@pytest.mark.parametrize(("k", "tol"), [(1, 1), (3, 0.05), (6, 0.01)])
@pytest.mark.parametrize("A", ["2 + x*y", "exp(12*(x - 1))"])
def test_the_three_errors_against_brute_force(k, tol, A):
    def exact(x, y):
        bump = np.exp(-300 * ((x - 0.5) ** 2 + (y - 0.5) ** 2))
        return 3 + x + bump, np.array([1 - 600 * (x - 0.5) * bump, -600 * (y - 0.5) * bump])

    problem = {"mesh": SQUARE, "A": A, "c": 20, "exact": "3 + x + exp(-300*((x - 0.5)^2 + (y - 0.5)^2))"}
    result = solve(
        problem | {"boundary": {"top": {"robin": {"alpha": 50, "g": "exact"}}}}, order=k, tol=tol, progress=False
    )
    t, w = np.polynomial.legendre.leggauss(20)
    a, b, c = result["points"][result["triangles"]].transpose(1, 2, 0)[..., None, None]
    x, y = a + (1 + t[:, None]) / 2 * (b - a + (1 + t) / 2 * (c - b))
    weights = np.outer((1 + t) * w, w) / 8 * ((b - a)[0] * (c - a)[1] - (b - a)[1] * (c - a)[0])
    (u, gradient), top = exact(x, y), (np.arange(4096) + 0.5) / 4096
    level = (20 * (weights * u).sum() + 50 * exact(top, 1)[0].mean()) / 70

    def norms(value, slope, on_top, level):
        slope = (slope**2).sum(axis=0) * weights
        energy = (slope * eval(A, {"x": x, "y": y, "exp": np.exp}) + 20 * weights * (value - level) ** 2).sum()
        return np.sqrt([slope.sum(), (weights * value**2).sum(), energy + 50 * ((on_top - level) ** 2).mean()])

    errors = norms(
        u - result.evaluate(x, y), gradient - result.gradient(x, y), exact(top, 1)[0] - result.evaluate(top, 1), 0
    )
    expected = errors / norms(u, gradient, exact(top, 1)[0], level)
    assert result["h1_error"][-1] == pytest.approx(expected[0], rel=1e-3)
    assert result["l2_error"][-1] == pytest.approx(expected[1], rel=0.02)
    assert result["energy_error"][-1] == pytest.approx(expected[2], rel=0.02)
