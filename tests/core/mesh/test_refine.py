from functools import cache

import numpy as np
import pytest
from helpers import nodes_inside, outlines, random_marks, randomly_refined, signed_area, unstructured

from avem import REFINE, InputError, Problem, Stopped, overlay
from avem.inputs.mesh_keys import DIAGONALS


def index_by_brute_force(mesh):
    """The paper's definition, from coordinates alone."""
    points, parents = mesh.points, {}
    node_at = {tuple(point): node for node, point in enumerate(points)}

    def halve(a, b):
        if nodes_inside(points, a, b):
            m = node_at[tuple((points[a] + points[b]) / 2)]
            parents[m] = a, b
            halve(a, m)
            halve(m, b)

    for a, b, c in mesh.triangles:
        for side in ((a, b), (b, c), (c, a)):
            halve(*side)

    @cache
    def index(node):
        return 1 + max(map(index, parents[node])) if node in parents else 0

    return np.array([index(node) for node in range(len(points))])


def shapes(mesh):
    return {tuple(map(tuple, corners)) for corners in mesh.points[mesh.triangles]}


def check_mesh(mesh, first, Lambda):
    areas = signed_area(mesh.points[mesh.triangles])
    assert areas.min() > 0
    assert areas.sum() == signed_area(first.points[first.triangles]).sum()
    assert len(np.unique(mesh.points, axis=0)) == mesh.n_vertices
    index = index_by_brute_force(mesh)
    assert index.max() <= Lambda
    assert np.array_equal(index, mesh.index)
    polygons = {e: nodes for e, nodes in enumerate(outlines(mesh)) if len(nodes) > 3}
    elements, start, nodes, *_ = mesh.polygons
    assert polygons == {e: nodes[start[p] : start[p + 1]].tolist() for p, e in enumerate(elements)}


def lshape(seed):
    return Problem(mesh={"domain": "lshape", "h": 1, "diagonal": DIAGONALS[seed % 4]}).mesh


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("Lambda", range(4))
@pytest.mark.parametrize("structured", [True, False])
def test_random_refinements_keep_area_and_admissibility(structured, Lambda, seed):
    rng = np.random.default_rng(seed)
    mesh = first = lshape(seed) if structured else Problem(mesh=unstructured(rng)).mesh
    largest = 0
    for _ in range(14):
        marked = random_marks(mesh, rng)
        before, mesh = mesh, REFINE(mesh, marked, Lambda)
        assert not shapes(mesh) & {tuple(map(tuple, corners)) for corners in before.points[before.triangles[marked]]}
        check_mesh(mesh, first, Lambda)
        largest = max(largest, mesh.global_index)
    assert largest == Lambda  # the bound was put to the test


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("Lambda", range(4))
def test_no_new_level_passes_the_marked_one_by_more_than_one(Lambda, seed):
    rng, mesh, chains = np.random.default_rng(seed), lshape(seed), 0
    for _ in range(80):
        marked = rng.choice(random_marks(mesh, rng))
        before, mesh = mesh, REFINE(mesh, [marked], Lambda)
        old = shapes(before)
        is_new = np.array([tuple(map(tuple, corners)) not in old for corners in mesh.points[mesh.triangles]])
        level = np.log2(0.5 / signed_area(mesh.points[mesh.triangles]))
        assert np.array_equal(level, mesh.level)
        assert level[is_new].max() == before.level[marked] + 1
        if is_new.sum() > 2:  # a chain is used only if bisecting the element alone is not admissible
            assert index_by_brute_force(REFINE(before, [marked], 99)).max() == Lambda + 1
            chains += 1
    assert chains


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("Lambda", range(4))
def test_overlay_is_the_union_of_the_trees_and_stays_admissible(Lambda, seed):
    def tree(mesh):
        """By brute force: bisect from the first mesh until the leaves are reached."""
        leaves, pending, found = shapes(mesh), list(shapes(first)), set()
        while pending:
            found.add(triangle := pending.pop())
            if triangle not in leaves:
                v, a, b = triangle
                m = (a[0] + b[0]) / 2, (a[1] + b[1]) / 2
                pending += [(m, v, a), (m, b, v)]
        return found

    rng, first = np.random.default_rng(seed), lshape(seed)
    a, b = (randomly_refined(first, rng, Lambda) for _ in range(2))
    both = overlay(a, b)
    check_mesh(both, first, Lambda)
    assert tree(both) == tree(a) | tree(b)


def test_chains_end_on_a_fan_of_equal_edges():
    rim = [(5, 0), (4, 3), (3, 4), (0, 5), (-3, 4), (-4, 3), (-5, 0), (-4, -3), (-3, -4), (0, -5), (3, -4), (4, -3)]
    first = Problem(mesh={"points": [*rim, (0, 0)], "triangles": [(k, (k + 1) % 12, 12) for k in range(12)]}).mesh
    for element in range(12):
        check_mesh(REFINE(first, [element], 0), first, 0)


def test_a_chain_longer_than_the_room_first_set_aside():
    radius, angle = 1 + np.arange(400) / 100, np.arange(400) / 1000
    points = np.append(np.column_stack([radius * np.cos(angle), radius * np.sin(angle)]), [[0, 0]], axis=0)
    first = Problem(mesh={"points": points, "triangles": [(k, k + 1, 400) for k in range(399)]}).mesh
    mesh = REFINE(first, [first.areas.argmin()], 0)
    assert (mesh.n_elements, mesh.n_polygons) == (399 + 2 * 399 - 1, 0)


def test_refine_leaves_its_input_alone_and_checks_its_arguments():
    mesh = lshape(0)
    before = shapes(mesh)
    assert shapes(REFINE(mesh, [1, 1, 4])) == shapes(REFINE(mesh, np.isin(np.arange(6), [1, 4])))
    assert shapes(REFINE(mesh, [])) == before == shapes(mesh)
    for marked in ([6], [-1], [0.5], np.ones(5, bool), [0, 1, 0, 0, 1, 0]):
        with pytest.raises(InputError, match="marked"):
            REFINE(mesh, marked)
    with pytest.raises(InputError, match="global index 1"):
        REFINE(REFINE(mesh, [0]), [0], Lambda=0)
    with pytest.raises(Stopped, match="max_elements = 6"):
        REFINE(mesh, [0], max_elements=6)
