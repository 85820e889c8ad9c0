"""What the figures of a run show, against solutions that are known."""

import matplotlib
import meshio
import numpy as np
import pandas as pd
import pytest
import shapely
from matplotlib.contour import ContourSet
from matplotlib.figure import Figure

from avem import InputError, load, solve
from avem.cli import main
from avem.plots.fields import draw_solution
from avem.plots.outlines import Outlines

CUT = [[1.2, 0.2], [1.3, 0.8]]
HOLE = [1.6, 1.8, 0.4, 0.6]


@pytest.fixture(scope="module")
def plane():
    """u = x + 2y in an L, whose flux −A∇u is (−4, −7)."""
    keys = {"mesh": {"domain": "lshape", "h": 1}, "A": [[2, 1], [1, 3]], "exact": "x + 2*y"}
    return solve(keys | {"quantities": {"mean$": {"mean": "all"}}}, tol=1, progress=False)


@pytest.fixture(scope="module")
def obstacles():
    """The flux runs straight at a cut and a hole, and goes on behind them."""
    shapes = [
        {"rectangle": [0, 2, 0, 1]},
        {"rectangle": [0.25, 0.75, 0.25, 0.5], "region": "core"},
        {"rectangle": HOLE, "hole": True},
        {"line": CUT, "boundary": "cut"},
    ]
    return solve({"mesh": {"shapes": shapes}, "exact": "exp(x)"}, tol=0.25, progress=False)


def lengths(segments):
    return np.linalg.norm(segments[:, 1] - segments[:, 0], axis=1).sum()


def test_contour_lines_are_at_their_levels(plane):
    (contours,) = (item for item in plane.plot("solution").axes[0].collections if isinstance(item, ContourSet))
    assert contours.levels == pytest.approx(np.arange(-2.5, 3, 0.5))
    for level, path in zip(contours.levels, contours.get_paths(), strict=True):
        assert path.vertices @ [1, 2] == pytest.approx(level, abs=1e-9)


def test_outlines_have_the_drawings_lengths_although_nodes_hang_on_them(obstacles):
    hanging = obstacles["points"][obstacles["node_index"] > 0]
    assert shapely.intersects_xy(shapely.box(0.25, 0.25, 0.75, 0.5).boundary, *hanging.T).any()
    outlines = Outlines.of(obstacles, (0, 2, 0, 1))
    assert lengths(outlines.interfaces) == pytest.approx(1.5)
    assert lengths(outlines.boundary) == pytest.approx(6.8 + 2 * np.hypot(0.1, 0.6))


@pytest.mark.parametrize("zoom", [None, [-1, 1, 0.5, 0.501]])
def test_the_flux_has_its_size_and_direction_also_in_a_stretched_window(plane, zoom):
    axes = plane.plot("flux", zoom).axes[0]
    assert np.allclose(axes.images[0].get_array().compressed(), np.hypot(4, 7))
    runs = [line[-1] - line[0] for line in axes.collections[0].get_segments()]
    runs += [np.subtract(arrow.xy, arrow.xyann) for arrow in axes.texts]
    assert len(runs) > 20
    assert np.allclose(runs / np.linalg.norm(runs, axis=1, keepdims=True), np.array([-4, -7]) / 65**0.5, atol=1e-3)


def test_lines_of_flux_cross_no_cut_or_hole(obstacles):
    lines = shapely.MultiLineString(obstacles.plot("flux").axes[0].collections[0].get_segments())
    for obstacle in (shapely.LineString(CUT), shapely.box(*np.array(HOLE)[[0, 2, 1, 3]])):
        assert 0 < lines.distance(obstacle) < 0.01


def test_the_flux_follows_a_coefficient_that_varies_inside_elements(tmp_path):
    solve({"mesh": {"domain": "square", "h": 1}, "A": "1 + 9*x^2", "exact": "y"}, order=3).save(tmp_path)
    pixels = load(tmp_path).plot("flux").axes[0].images[0].get_array()
    assert np.allclose(pixels, 1 + 9 * ((np.arange(len(pixels)) + 0.5) / len(pixels)) ** 2, rtol=1e-4)


def test_a_constant_solution_shows_no_noise():
    result = solve({"mesh": {"domain": "square"}, "dirichlet": 293.15}, order=2, solver="direct")
    assert np.ptp(result["u"]) > 0
    solution, flux = (result.plot(what).axes[0] for what in ("solution", "flux"))
    assert np.ptp(solution.images[0].get_clim()) > 1 and not solution.collections
    assert not flux.images[0].get_array().any() and not flux.collections[0].get_segments()
    assert np.ptp(result.plot("profile", line=[0, 0, 1, 1]).axes[0].get_ylim()) > 1


def test_a_profile_as_a_table_and_as_a_figure(plane, tmp_path, monkeypatch):
    monkeypatch.setitem(matplotlib.rcParams, "savefig.dpi", 40)
    plane.save(tmp_path)
    line = ["--line", "-1e-3", "-5e-1", "0.599", "3/10"]
    assert main(["export", str(tmp_path / "run.nc"), *line, str(tmp_path / "u.csv")]) == 0
    table = pd.read_csv(tmp_path / "u.csv")
    assert list(table) == ["distance", "x", "y", "u", "du_dx", "du_dy"]
    assert table.iloc[[0, -1], :3].to_numpy() == pytest.approx(np.array([[0, -1e-3, -0.5], [1, 0.599, 0.3]]))
    is_outside = (table.x > 1e-9) & (table.y < -1e-9)
    assert table[is_outside].iloc[:, 3:].isna().all(axis=None) and ",,,\n" in (tmp_path / "u.csv").read_text()
    inside = table[~is_outside]
    assert np.allclose(inside.u, inside.x + 2 * inside.y) and np.allclose(inside[["du_dx", "du_dy"]], [1, 2])

    drawn = plane.plot("profile", line=[[-1e-3, -0.5], [0.599, 0.3]]).axes[0].lines[0].get_xydata()
    assert np.allclose(drawn, table[["distance", "u"]], equal_nan=True)
    assert main(["plot", str(tmp_path), *line]) == 0
    names = {"convergence", "eta", "mesh", "solution", "flux", "quantities", "profile"}
    assert {path.stem for path in tmp_path.glob("*.png")} == names


@pytest.mark.parametrize(
    ("file", "line", "message"),
    [
        ("u.csv", None, "in .csv if you give a line"),
        ("u.vtu", [0, 0, 1, 1], "in .csv if you give a line"),
        ("u.csv", [0, 0, 1], r"line: expected \[x0, y0, x1, y1\]"),
        ("u.csv", [[0, 0], [1]], "line: expected"),
        ("u.csv", [0, 0, 1, "nan"], "line: .*nan"),
        ("u.csv", [0, 0, 0, 0], "no length"),
        ("u.csv", [-1e308, 0, 1e308, 0], "past 1e30"),
        ("u.csv", [0.5, -0.5, 1, -1], "misses the domain"),
    ],
)
def test_bad_profiles(plane, tmp_path, file, line, message):
    with pytest.raises(InputError, match=message):
        plane.export(tmp_path / file, line=line)
    assert not list(tmp_path.iterdir())


def test_figures_that_lack_something(obstacles):
    for keys, message in (({"what": "profile"}, "go together"), ({"what": "quantities"}, "has no quantities")):
        with pytest.raises(InputError, match=message):
            obstacles.plot(**keys)


def test_a_quantity_is_drawn_with_the_bars_that_it_has():
    result = solve({"mesh": {"domain": "square"}, "f": 1, "quantities": {"q": {"mean": "all"}}}, tol=0.1)
    solves = np.flatnonzero(result["module"] == "GALERKIN")
    result._history["q_error_bar"] = bars = np.full(len(result["k"]), np.nan)
    bars[solves[[0, -1]]] = np.inf, 0.01
    axes = result.plot("quantities").axes[0]
    assert np.array_equal(axes.lines[0].get_xydata().T, [result["n_dofs"][solves], result["q"][solves]])
    endless, last = (bar[:, 1] for bar in axes.collections[0].get_segments() if len(bar))
    assert last == pytest.approx(result.quantities["q"] + np.array([-0.01, 0.01]))
    assert endless[0] < axes.get_ylim()[0] < last[0] < last[1] < axes.get_ylim()[1] < endless[1]


def radii(points):
    return np.hypot(*np.transpose(points)[:2])


@pytest.fixture(scope="module")
def ring():
    """Few elements between the radii 0.5 and 2, with an interface at 1. No node is at the right or on top."""
    shapes = [
        {"circle": [0, 0, 2]},
        {"circle": [0, 0, 1], "region": "core"},
        {"circle": [0, 0, 0.5], "hole": True},
        {"line": [[-1.5, -0.4], [-3, -0.8]], "boundary": "cut"},
    ]
    return solve({"mesh": {"shapes": shapes}, "exact": "x + 2*y"}, order=4, rtol=1e-3, progress=False)


@pytest.mark.parametrize("zoom", [None, [0.46, 0.5, 0.1, 0.14]])
def test_pixels_fill_the_round_domain_and_no_more(ring, zoom):
    image = draw_solution(Figure().subplots(), ring, zoom)
    (x0, x1, y0, y1), pixels = image.get_extent(), image.get_array()
    assert ring["points"].max() < 1.999 and [x0, x1, y0, y1] == pytest.approx(zoom or [-2, 2, -2, 2], abs=1e-3)
    rows, columns = ((np.arange(n) + 0.5) / n for n in pixels.shape)
    x, y = np.meshgrid(x0 + (x1 - x0) * columns, y0 + (y1 - y0) * rows)
    depth = np.minimum(np.hypot(x, y) - 0.5, 2 - np.hypot(x, y)) * len(columns) / (x1 - x0)  # in pixels
    assert not pixels.mask[depth > 0.5].any() and pixels.mask[depth < -0.5].all()
    assert np.abs(pixels - x - 2 * y).max() < 0.01


def test_outlines_edges_and_cells_follow_the_curves(ring, tmp_path):
    outlines = Outlines.of(ring, (-2, 2, -2, 2))
    assert radii(outlines.interfaces) == pytest.approx(1, abs=1e-12)
    assert lengths(outlines.interfaces) == pytest.approx(2 * np.pi, rel=1e-4)
    assert lengths(outlines.boundary) == pytest.approx(5 * np.pi + 2 * (2 - np.hypot(1.5, 0.4)), rel=1e-3)

    edges = np.concatenate(
        [path.vertices for item in ring.plot("mesh").axes[0].collections for path in item.get_paths()]
    )
    ring.export(tmp_path / "u.vtu")
    cells = meshio.read(tmp_path / "u.vtu")
    for points in (edges[np.isfinite(edges[:, 0])], cells.points):
        assert 0.5 - 1e-12 < radii(points).min() < radii(points).max() < 2 + 1e-12
        on_the_rim = np.unique(points[radii(points) > 2 - 1e-12].round(9), axis=0)
        assert len(on_the_rim) > 3 * (radii(ring["points"]) > 2 - 1e-12).sum()
    assert cells.point_data["u"] == pytest.approx(cells.points @ [1, 2, 0], abs=2e-3)
