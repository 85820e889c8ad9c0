import numpy as np
import pytest
import shapely
from helpers import ROOT, randomly_refined
from scipy.special import ellipeinc

from avem import REFINE, InputError, Problem, solve
from avem.cli import main
from avem.inputs.problem_keys import mesh_keys, problem_keys
from avem.inputs.text import read_yaml
from avem.jobs import solve_on
from avem_core.data.pullback import surface
from avem_core.mesh.search import locator_of
from avem_core.support.polynomials import from_reference
from avem_core.support.quadrature import gauss
from avem_study.jobs.meshes import store_mesh, stored_mesh

BOX = {"rectangle": [0, 2, 0, 1]}


def drawn(*shapes, define=None, **keys):
    return Problem(mesh={"shapes": list(shapes), "coincident": "apart", **keys}, define=define or {}).mesh


def elements_of(mesh, name):
    return np.isin(mesh.zone, mesh.origin.regions.tags_of[name])


def sides_of(mesh, name):
    names = mesh.origin.boundaries
    return mesh.points[mesh.boundary.ends[np.isin(names.tag[mesh.boundary.first_edge], names.tags_of[name])]]


def total_length(sides):
    return np.linalg.norm(sides[:, 1] - sides[:, 0], axis=1).sum()


def least_angle(mesh):
    a, b = (np.roll(z := mesh.vertices(slice(None)) @ [1, 1j], k, axis=1) - z for k in (-1, 1))
    return np.degrees(np.angle(b / a).min())


def random_shape(rng, on_grid):
    """Shapes on a grid share corners and sides, and are tangent to each other."""

    def pick(low, high, n):
        return rng.integers(low, high + 1, n) * 1.0 if on_grid else rng.uniform(low, high, n)

    centre, size, kind = pick(0, 8, 2), pick(1, 3, 2), rng.integers(4)
    if kind == 0:
        return "rectangle", np.array([centre - size, centre + size])
    if kind == 1:
        angles = (np.arange(5) + rng.uniform(0, 0.6, 5)) * 2 * np.pi / 5
        spokes = rng.uniform(2, 4, (5, 1)) * np.column_stack([np.cos(angles), np.sin(angles)])
        return "polygon", centre + (spokes.round() if on_grid else spokes)[:: rng.choice([-1, 1])]
    return ("circle", np.array([centre, size[[0, 0]]])) if kind == 2 else ("ellipse", np.array([centre, size]))


def random_drawing(seed):
    """The keys, the map back to the drawing's own units, and each region by GEOS in those units."""
    rng = np.random.default_rng(seed)
    scale, shift = [(1, np.zeros(2)), (1.1e-7, np.zeros(2)), (37.3, np.array([5e5, 5.4e6]))][seed % 3]
    shapes, regions, circle = [], {}, shapely.Point(0, 0).buffer(1, quad_segs=1024)
    for k in range(5):
        kind, data = random_shape(rng, seed % 2) if k else ("rectangle", np.array([[0, 0], [8, 8]]))
        if kind in ("circle", "ellipse"):
            figure = shapely.Polygon(data[0] + data[1] * shapely.get_coordinates(circle))
            numbers = [*(shift + scale * data[0]), *(scale * data[1])][: 3 if kind == "circle" else 4]
        else:
            figure = shapely.box(*data.ravel()) if kind == "rectangle" else shapely.Polygon(data)
            numbers = ((shift + scale * data).T.ravel() if kind == "rectangle" else shift + scale * data).tolist()
        regions = {name: part - figure for name, part in regions.items()}
        if k and rng.random() < 0.3:
            shapes.append({kind: numbers, "hole": True})
        else:
            name = "ab"[k % 2] if k else "base"
            shapes.append({kind: numbers, "region": name})
            regions[name] = regions.get(name, figure) | figure
    return shapes, lambda points: (points - shift) / scale, regions


def exact_arcs(mesh, shapes):
    """For each bent first element: the area that its ellipse adds to it, and the length of its arc."""
    ovals = [(s.get("circle") or s["ellipse"]) for s in shapes if s.keys() & {"circle", "ellipse"}]
    added, lengths = np.zeros((2, mesh.n_elements))
    for e in np.flatnonzero(mesh.is_bent):
        on_side = mesh.place(np.array([e]), np.array([[1, 0.7, 0.2, 0], [0, 0.3, 0.8, 1]]))[:, 0]
        units = [(on_side[0] - o[0]) / o[2] + 1j * (on_side[1] - o[1]) / o[-1] for o in ovals]
        unit, (_, _, a, *b) = min(zip(units, ovals, strict=True), key=lambda pair: np.abs(np.abs(pair[0]) - 1).max())
        assert np.abs(unit) == pytest.approx(1, abs=1e-9)
        b, start, turn = [a, *b][-1], np.angle(unit[0]), np.angle(unit[-1] / unit[0])
        added[e] = a * b / 2 * (turn - np.sin(turn))
        lengths[e] = abs(np.diff(b * ellipeinc([start, start + turn], 1 - (a / b) ** 2))[0])
    return added, lengths


def check_drawing(seed):
    shapes, back, regions = random_drawing(seed)
    size = {"h": np.ptp(shapes[0]["rectangle"][:2]) / 11} if seed % 5 == 4 else {}
    problem, rng = Problem(mesh={"shapes": shapes, "coincident": "apart", **size}), np.random.default_rng(seed)
    first, scale = problem.mesh, np.ptp(shapes[0]["rectangle"][:2]) / 8
    added, arc_lengths = exact_arcs(first, shapes)
    mesh = randomly_refined(first, rng, Lambda := [0, 1, 10, 10][seed % 4])
    for _ in range(8):
        mesh = REFINE(mesh, rng.choice(np.append(np.flatnonzero(mesh.is_bent), 0), 20), Lambda)
    assert mesh.global_index <= Lambda

    for name, figure in regions.items():
        area = mesh.areas[elements_of(mesh, name)].sum()
        assert area / scale**2 == pytest.approx(figure.area, abs=1e-4)
        assert area == pytest.approx((first.straight_areas + added)[elements_of(first, name)].sum(), rel=1e-9)
        nodes = shapely.points(back(mesh.points[np.unique(mesh.triangles[elements_of(mesh, name)])]))
        shapely.prepare(figure)
        assert shapely.dwithin(figure, nodes, 1e-4).all()
    (t, weights), sides = gauss(8), first.boundary
    length = mesh.lengths(mesh.boundary) @ surface(problem, mesh, mesh.boundary, t) @ weights
    is_arc = first.is_bent[sides.element] & (sides.ends[:, 0] == first.triangles[sides.element, 1])
    assert length == pytest.approx(np.where(is_arc, arc_lengths[sides.element], first.lengths(sides)).sum(), rel=1e-9)
    domain = shapely.union_all([part.buffer(1e-7, quad_segs=1) for part in regions.values()])
    assert length / scale == pytest.approx(domain.length, rel=1e-5)

    # Up to a millionth of an element from its sides and corners, J is positive and a point finds its element.
    everywhere, shares = np.arange(first.n_elements), 1e-6 + rng.dirichlet([0.2] * 3, 12).T * (1 - 3e-6)
    DF = first.image(everywhere, from_reference(first.vertices(everywhere), shares[1:])).DF
    assert (DF[0, 0] * DF[1, 1] > DF[0, 1] * DF[1, 0]).all()
    everywhere = np.arange(mesh.n_elements)
    inside = mesh.place(everywhere, 0.01 + 0.97 * shares[1:, :3]).reshape(2, -1).T
    assert np.array_equal(locator_of(mesh).locate(inside), np.repeat(everywhere, 3))
    on_boundary = mesh.points_on(mesh.boundary, np.linspace(0, 1, 5)).reshape(2, -1).T
    assert (locator_of(mesh).locate(on_boundary) >= 0).all()


# The odd seeds draw cusps, and right angles over a chord.
@pytest.mark.parametrize("seed", [*range(0, 14, 2), 1, 9, 17, 19, 27, 99, 103, 149, 253, 395])
def test_random_drawings_keep_their_areas_and_names_and_never_fold(seed):
    check_drawing(seed)


@pytest.mark.parametrize("scale", [1e-3, 1, 7])
def test_a_long_thin_layer_on_the_boundary_gets_good_angles(scale):
    boxes = [[0, 500, 0, 47.5], [0, 500, 41.5, 47.5], [0, 500, 0, 1.5], [0, 1.5, 0, 36.5], [0, 15, 35, 36.5]]
    mesh = drawn(*({"rectangle": [scale * v for v in box], "region": str(min(k, 2))} for k, box in enumerate(boxes)))
    assert least_angle(mesh) > 19


def test_the_mesh_is_coarse_has_good_angles_and_is_the_same_each_time():
    assert drawn(BOX).n_elements == 2
    shapes = [{"rectangle": [5e5, 5.04e5, 5.4e6, 5.403e6]}, {"circle": [502010.3, 5401507.7, 0.15], "hole": True}]
    mesh, again = drawn(*shapes), drawn(*shapes)
    assert mesh.n_elements < 500
    assert least_angle(mesh) > 19
    assert np.array_equal(mesh.points, again.points) and np.array_equal(mesh.triangles, again.triangles)


@pytest.mark.parametrize("degrees", [8, 3, 1])
def test_a_sharp_corner_is_not_refined_into(degrees):
    wedge = [[0, 0], [0.9, 0], [0.6 * np.cos(np.radians(degrees)), 0.6 * np.sin(np.radians(degrees))]]
    mesh = drawn({"rectangle": [-1, 1, -1, 1]}, {"polygon": wedge, "region": "wedge"})
    assert mesh.areas[elements_of(mesh, "wedge")].sum() == pytest.approx(0.45 * wedge[2][1])
    assert mesh.n_elements < 1000 and mesh.areas.min() > 1e-7


@pytest.mark.parametrize("angle", [2e-4, 0.1, np.pi / 12])
def test_a_speck_just_inside_a_circle_is_not_lost_behind_its_sides(angle):
    centre = (1 - 2e-5) * np.array([np.cos(angle), np.sin(angle)])
    mesh = drawn({"circle": [0, 0, 1]}, {"circle": [*centre, 1e-6], "region": "speck"})
    assert mesh.areas[elements_of(mesh, "speck")].sum() == pytest.approx(np.pi * 1e-12, rel=0.05)
    assert np.hypot(*mesh.points[mesh.boundary.ends[:, 0]].T) == pytest.approx(1, abs=1e-14)
    assert least_angle(mesh) > 12


def test_h_bounds_the_elements_and_sides_stay_on_their_lines_to_the_bit():
    mesh = drawn({"rectangle": [0.1, 0.7, 0.3, 0.9], "boundary": "rim"}, h=0.07)
    sides = sides_of(mesh, "rim")
    assert mesh.areas.max() <= 0.07**2 / 2 * (1 + 1e-6) < 3 * mesh.areas.mean()
    assert np.ptp(sides, axis=1).max() <= 0.07
    assert (np.isin(sides[..., 0], [0.1, 0.7]) | np.isin(sides[..., 1], [0.3, 0.9])).all()


def test_lines_that_differ_by_rounding_are_one():
    mesh = drawn({"rectangle": [0, "0.1 + 0.2", 0, 0.3], "region": "a"}, {"rectangle": [0.3, 0.6, 0, 0.3]})
    assert (mesh.n_elements, len(mesh.boundary.element)) == (4, 6)


def test_constants_stand_for_numbers():
    corner = {"polygon": [[0, 0], ["L", 0], ["L*cos(angle)", "L*sin(angle)"]]}
    mesh = drawn(corner, h="L/4", define={"L": "2*half", "half": 1.5, "angle": "pi/5"})
    assert mesh.areas.sum() == pytest.approx(4.5 * np.sin(np.pi / 5))
    grid = {"domain": "rectangle", "bounds": [0, "L", 0, 1], "h": "1/n"}
    assert Problem(mesh=grid, define={"L": 3, "n": 2}).mesh.n_elements == 24


def test_a_mesh_is_known_by_the_constants_that_it_uses(tmp_path):
    mesh = {"shapes": [BOX, {"circle": [1, 0.5, "R"], "region": "core"}], "boundaries": {"far": {"where": "d > 0.999"}}}
    problem = problem_keys({"mesh": mesh, "define": {"R": 0.2, "d": "x - a", "a": 1, "k": 3}}, tmp_path)

    def keys(**changed):
        return mesh_keys(problem | {"define": problem["define"] | changed})

    assert keys() == keys(k=4) == keys(R="1/5")
    assert keys(R=0.3) != keys() != keys(a=0.9999)
    store_mesh(keys(R=0.3), tmp_path / "mesh")
    case = problem | {"define": problem["define"] | {"R": 0.3}, "f": {"core": 9, "default": 0}}
    case |= {"boundary": {"far": {"neumann": 1}, "default": {"dirichlet": 0}}}
    stored, direct = solve_on(stored_mesh(tmp_path / "mesh"), {"problem": case}), solve(case, progress=False)
    assert direct["level"].max() > 2
    assert np.array_equal(stored["points"], direct["points"]) and np.array_equal(stored["u"], direct["u"])


def test_a_condition_changes_in_mid_side():
    slope = {"polygon": [[0, 0], [3, 0], [0, 1]]}
    places = {"hot": {"segment": [[0, 0.3], [0, 0]]}, "roof": {"segment": [[1, 0.666667], [3, 0]]}}
    mesh = randomly_refined(drawn(slope, boundaries=places), np.random.default_rng(0), 10)
    assert total_length(sides_of(mesh, "hot")) == pytest.approx(0.3, abs=1e-15)
    assert total_length(sides_of(mesh, "roof")) == pytest.approx(2 / 3 * 10**0.5, abs=1e-6)
    assert mesh.areas.sum() == pytest.approx(1.5, abs=1e-14)


ARRAYS = {
    "points": [[0, 0], [1, 0], [2, 0], [2, 1], [1, 1], [0, 1]],
    "triangles": [[0, 1, 4], [0, 4, 5], [1, 2, 3], [1, 3, 4]],
}


@pytest.mark.parametrize(
    "source",
    [
        {"domain": "rectangle", "bounds": [0, 2, 0, 1]},
        {"file": ROOT / "config/examples/two_materials.msh"},
        {"shapes": [BOX, {"rectangle": [1, 2, 0, 1], "region": "half"}]},
        ARRAYS,
    ],
)
def test_names_by_position_on_every_kind_of_mesh(source):
    places = {"in": {"segment": [[0, 0], [0, 1]]}, "out": {"where": "x > 1.999"}}
    mesh = source | {"boundaries": places, "regions": {"metal": {"where": "x < 1"}}}
    boundary = {"in": {"dirichlet": 1}, "out": {"dirichlet": 0}, "default": {"neumann": 0}}
    result = solve({"mesh": mesh, "A": {"metal": 3, "default": 1}, "boundary": boundary}, tol=0.125, progress=False)
    x = result["points"][:, 0]
    assert result["u"] == pytest.approx(np.where(x < 1, 1 - x / 4, 0.75 * (2 - x)), abs=1e-9)
    assert result.notices == []


def test_the_inner_name_wins_and_a_mesh_may_have_its_own_default():
    def A_at_centres(regions, A):
        problem = Problem(mesh=ARRAYS | {"regions": regions}, A=A)
        x, y = problem.mesh.vertices(slice(None)).mean(axis=1).T
        return problem.data_at(problem.mesh.zone, x, y)[0][np.argsort(x)].tolist()

    nested = {"all": [0, 1, 2, 3], "right": [2, 3], "tip": [2]}
    assert A_at_centres(nested, {"tip": 3, "all": 1, "right": 2}) == [1, 1, 2, 3]
    assert A_at_centres(nested, {"all": 1, "default": 7}) == [1, 1, 1, 1]
    with pytest.raises(InputError, match="'right' has no value"):
        A_at_centres({"default": [0, 1], "right": [2, 3]}, {"default": 1})
    with pytest.raises(InputError, match="'a' and 'b' overlap but differ"):
        A_at_centres({"a": [0, 1, 2], "b": [2, 3]}, {"a": 1, "b": 2})
    with pytest.raises(InputError, match="`default` and the key `dirichlet`"):
        Problem(mesh=ARRAYS, dirichlet=1, boundary={"default": {"dirichlet": 2}})


ANGLES = np.linspace(0, 2 * np.pi, 20_001, endpoint=False)
REFUSALS = [
    ([{"polygon": [[0, 0], [1, 1], [1, 0], [0, 1]]}], {}, r"shapes.0: the polygon crosses .* at \(0.5, 0.5\)"),
    ([{"polygon": [[0, 0], [1, 1], [2, 2]]}], {}, "touches itself"),
    ([{"polygon": [[0, 0], [1, 1], [0, 0]]}], {}, "has no area"),
    ([{"polygon": [[0, 0], [1, 1]]}], {}, "polygon: must have at least 3"),
    ([{"circle": [0, 0]}], {}, r"expected \[x, y, radius\]"),
    ([{"circle": [0, 0, -1]}], {}, "circle.2: must be greater than 0"),
    ([{"circle": [0, 0, "1 + x"]}], {}, "not a finite constant"),
    ([{"circle": [0, 0, "R"]}], {}, "unknown name 'R'"),
    ([{"rectangle": [0, 0, 2, 1]}], {}, r"\[x0, x1, y0, y1\], with x0 < x1"),
    ([BOX | {"circle": [0, 0, 1]}], {}, "give one of"),
    ([BOX | {"hole": True}], {}, "this hole cuts nothing"),
    ([BOX, {"circle": [0, 0, 9], "hole": True}], {}, "the domain is empty"),
    ([{"circle": [1, 0.5, 0.1], "region": "core"}, BOX], {}, "cover all of the region 'core'"),
    ([BOX, {"circle": [1, 0.5, 0.1], "boundary": "bore"}], {}, "no part of 'bore'"),
    ([{"circle": [1, 0.5, 0.1], "hole": True}, BOX], {}, "shapes.0: this hole cuts nothing"),
    ([BOX, {"circle": [1, 0.5, 0.5], "hole": True}], {}, r"narrows to a point at \(1, [01]\)"),
    ([BOX, {"circle": [1, 0.5, 1e-12], "hole": True}], {}, "shapes.1: it is too small"),
    ([{"rectangle": [0, 2, 0, 1e-7]}], {}, "too narrow to mesh with 200,000"),
    ([BOX], {"h": 1e-5}, "more than 200,000 nodes"),
    ([BOX], {"h": 1e-300}, "more than 200,000 nodes"),
    ([BOX] * 1001, {}, "at most 1000"),
    ([{"polygon": np.column_stack([np.cos(ANGLES), np.sin(ANGLES)]).tolist()}], {}, "more than 20,000 corners"),
    ([BOX], {"diagonal": "rising"}, "applies to built-in domains"),
    ([BOX], {"regions": {"a": {"where": "x > 5"}}}, "regions.a: it selects nothing"),
    ([BOX], {"regions": {"a": {"where": "x - 1"}}}, "expected a test"),
    ([BOX], {"boundaries": {"a": {"segment": [[0, 0], [2, 1]]}}}, "boundaries.a: it selects nothing"),
    ([BOX], {"boundaries": {"a": {"segment": [[0, 0], [0, 1.5]]}}}, r"\(0, 1.5\) is not a node .* is \(0, 1\)"),
    ([BOX | {"boundary": "a"}], {"boundaries": {"a": {"where": "x < 0.001"}}}, "has this name already"),
]


@pytest.mark.parametrize(("shapes", "keys", "message"), REFUSALS, ids=[row[2] for row in REFUSALS])
def test_bad_drawings(shapes, keys, message):
    with pytest.raises(InputError, match=f"^mesh: .*{message}"):
        drawn(*shapes, **keys)


def test_a_segment_must_end_at_a_node_of_a_given_mesh():
    with pytest.raises(InputError, match=r"\(0, 0.3\) is not a node on the boundary; the nearest is \(0, 0.25\)"):
        Problem(mesh={"domain": "square", "boundaries": {"hot": {"segment": [[0, 0], [0, 0.3]]}}})


def test_the_roof_of_iso_10211_has_the_stated_areas():
    keys = read_yaml(ROOT / "config/examples/iso_10211_2.yaml")["problem"]
    mesh = Problem(**keys).mesh
    square_mm = {"concrete": 3000, "wood": 75, "aluminium": 750 + 1.5 * 35 + 13.5 * 1.5}
    for name, area in (square_mm | {"insulation": 23750 - sum(square_mm.values())}).items():
        assert mesh.areas[elements_of(mesh, name)].sum() == pytest.approx(area * 1e-6, rel=1e-12)


def test_a_case_is_drawn_with_its_names_and_conditions(tmp_path, monkeypatch):
    from matplotlib.figure import Figure

    labels, save = set(), Figure.savefig

    def watched(figure, *arguments, **keys):
        labels.update(text.get_text() for text in figure.legends[0].get_texts())
        save(figure, *arguments, **keys)

    monkeypatch.setattr(Figure, "savefig", watched)
    assert main(["plot", str(ROOT / "config/examples/battery.yaml"), "--out", str(tmp_path)]) == 0
    assert {path.name for path in tmp_path.iterdir()} == {"battery_mesh.png", "battery_mesh.pdf"}
    assert labels >= {"stack", "liner", "left: neumann 0", "top: robin alpha 1, g 3"}
