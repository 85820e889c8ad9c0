"""A gap that rounding may have left in a drawing is refused. A thin layer that is drawn as one is solved."""

import re

import numpy as np
import pytest

from avem import InputError, Problem, solve


def box(*bounds, **more):
    return {"rectangle": bounds, **more}


def disc(radius, **more):
    return {"circle": [0, 0, radius], **more}


def line(*points):
    return {"line": points, "boundary": "cut"}


def scaled(shapes, scale):
    names = ("region", "boundary", "hole")
    return [{key: v if key in names else np.multiply(scale, v).tolist() for key, v in one.items()} for one in shapes]


@pytest.mark.parametrize("scale", [1, 1e-6])
@pytest.mark.parametrize(
    ("shapes", "words", "width"),
    [
        ([box(0, 0.333, 0, 1), box(1 / 3, 1, 0, 1)], "separate bodies", 3.3e-4),
        ([box(0, 0.33, 0, 1), box(1 / 3, 1, 0, 1)], "separate bodies", 3.3e-3),
        ([box(0, 333.3, 0, 1), box(1000 / 3, 1000, 0, 1)], "separate bodies", 0.033),
        ([box(0, 1, 0, 1), {"circle": [1.707, 0.5, 0.7068]}], "separate bodies", 2e-4),
        ([box(0, 1, 0, 1), box(0, 1, 0.3, 0.6, region="a"), box(0.2, 1, 0.6004, 1, region="b")], "2 nearly", 4e-4),
        ([box(0, 1, 0, 1), box(0, 0.333, 0, 1, region="a"), box(1 / 3, 1, 0, 1, region="b")], "2 nearly", 3.3e-4),
        ([box(0, 1, 0, 1, region="a"), box(0.5, 0.999, 0, 1, region="b")], "1 nearly", 1e-3),
        ([box(0, 1, 0, 1), box(0, 1, 0.332, 0.333, region="a"), box(0, 1, 1 / 3, 1, region="b")], "2 nearly", 3.3e-4),
        ([box(0, 2, -1 / 3, 1), line([1, 1], [1, -0.333])], "short of shapes.0", 3.3e-4),
        ([box(0, 2, -1, 1), box(0, 2, -1, -1 / 3, region="a"), line([1, 1], [1, -0.333])], "short of shapes.1", 3.3e-4),
    ],
)
def test_a_gap_that_is_too_thin_to_see_is_refused_unless_it_is_meant(shapes, words, width, scale):
    with pytest.raises(InputError, match=f"{words}.*1/3 for 0.333.*`coincident: apart`") as refusal:
        Problem(mesh={"shapes": scaled(shapes, scale)})
    found = re.search(r"(?:gap of|they are|ends) (\S+)", str(refusal.value))[1]
    assert float(found) == pytest.approx(scale * width, rel=0.05)
    assert Problem(mesh={"shapes": scaled(shapes, scale), "coincident": "apart"}).notices == []


@pytest.mark.parametrize("scale", [1, 1e-6])
@pytest.mark.parametrize(
    "shapes",
    [
        [box(0, 1, 0, 1), box(0.2, 0.8, 0.5, 0.5005, hole=True)],  # a crack
        [box(0, 1, 0, 1), box(0, 1, 0.5, 0.5005, hole=True)],  # a saw cut
        [disc(1, region="coat"), disc(0.998, region="core")],
        [disc(1), disc(0.998, hole=True)],  # a thin tube
        [disc(2), disc(1, hole=True), disc(0.998)],  # a rotor in its stator
        [box(0, 1, 0, 1), box(0, 1, 0.5, 0.501, region="a"), box(0, 1, 0.501, 0.502, region="b")],
        [box(-5, 5, -5, 5), line([-1, 0], [1, 0]), line([-1, 0.01], [1, 0.01])],  # two plates, far from the walls
        [box(0, 1000, 0, 1), box(100, 900, 0.3, 0.7, region="a")],
        [box(0, 1, 0, 1), box(0.9999, 2, 0, 1)],
        [box(0, 1, 0, 1), box(1.1, 2, 0, 1)],
        *([box(0, 2, -1 / 3, 1), line([1, 1], [1, y])] for y in (-1 / 3, -0.334, -0.3)),
        *([box(0, 2, -1, 1), box(0, 2, -1, -1 / 3, region="a"), line([1, 1], [1, y])] for y in (-1 / 3, -0.334)),
    ],
)
def test_what_is_plainly_meant_needs_no_key(shapes, scale):
    assert Problem(mesh={"shapes": scaled(shapes, scale)}).notices == []


def test_a_layer_that_shows_between_two_shapes_is_solved():
    shapes = [box(0, 1, 0, 1, region="air"), box(0, 1, 0, 0.5, region="metal"), box(0, 1, 0.501, 1, region="metal")]
    mesh = {"shapes": shapes, "boundaries": {name: {"segment": [[0, y], [1, y]]} for name, y in (("a", 0), ("b", 1))}}
    sides = {"a": {"dirichlet": 1}, "b": {"dirichlet": 0}, "default": {"neumann": 0}}
    keys = {"mesh": mesh, "A": {"metal": 1, "air": 1e-3}, "boundary": sides, "quantities": {"q": {"flux": "a"}}}
    assert solve(keys, tol=1, progress=False).quantities["q"] == pytest.approx(1 / 1.999)


def test_a_drawing_is_not_joined_by_a_key():
    with pytest.raises(InputError, match="let them meet exactly or overlap"):
        Problem(mesh={"shapes": [box(0, 1, 0, 1)], "coincident": "join"})
