"""Ties that have no meaning are refused, with the place."""

import re

import pytest
from helpers import FAULTS, SQUARE
from tied import COATED, INSULATED, JOINT, NAMES, PERIODIC, WELL, cell

from avem import InputError, Problem


def on_square(**boundary):
    return {"mesh": SQUARE, "c": 1, "boundary": boundary | INSULATED}


def with_coat(condition, **more):
    return COATED | {"boundary": COATED["boundary"] | {"coat": condition}} | more


BENT = {
    "shapes": [{"polygon": [[0, 0], [1, 0], [1.1, 0.5], [1, 1], [0, 1], [-0.1, 0.5]]}],
    "boundaries": {"left": {"where": "x <= 0 and y > 0 and y < 1"}, "right": {"where": "x >= 1 and y > 0 and y < 1"}},
}
TIP = {"domain": "sector", "angle": "pi/2", "boundaries": {"a": NAMES["left"], "b": NAMES["bottom"]}}
LAYERS = cell({"rectangle": [0, 0.5, 0, 1]})
LAYERS["mesh"]["boundaries"] = NAMES | {"joint": {"between": ["fibre", "matrix"]}}


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        (on_square(right={"periodic": "lfet"}), "unknown boundary 'lfet'"),
        (on_square(right={"periodic": True}), "boundary.right.periodic: name the other side"),
        (on_square(right={"periodic": "right"}), "cannot be periodic with itself"),
        (on_square(right={"periodic": {"jump": 1}}), "boundary.right.periodic.with: this key is missing"),
        (on_square(right={"periodic": {"with": "left", "sign": 2}}), "sign: must be 1 or -1"),
        (on_square(right={"periodic": {"with": "left", "jump": "y"}}), "periodic.jump: 'y' is not a finite constant"),
        (on_square(right={"periodic": "left"}, left={"dirichlet": 0}), "another condition, boundary.left"),
        (on_square(right=PERIODIC["right"], left={"periodic": "right"}), "another condition"),
        (on_square(right={"periodic": "left"}, top={"periodic": "left"}), "another condition|tied twice"),
        (on_square(right=PERIODIC["right"], top={"dirichlet": 0}), "at (1, 1), u is given as 0|at (0, 1), u is given"),
        (on_square(right={"floating": 0}, top={"dirichlet": 0}), "'right' touches boundary.top at (1, 1)"),
        (on_square(right={"floating": 0}, top={"floating": 1}), "cannot float by itself"),
        (on_square(right=PERIODIC["right"], top={"floating": 0}), "u would have to differ from itself"),
        (on_square(right={"floating": "y"}), "this is the whole flux"),
        (
            on_square(right={"contact": 1}),
            "boundary.right: a contact needs two lips, but nothing faces the side at (1,",
        ),
        (on_square(right={"periodic": "left"}) | {"symmetry": "axial"}, "can only repeat along its axis"),
        (
            on_square(right={"periodic": "left"}) | {"exact": "x"},
            "boundary.right: it contradicts `exact`|boundary.left",
        ),
        (on_square(right={"periodic": "left"}) | {"c": 0}, "`level: 0`"),
        (on_square(right={"periodic": "left"}) | {"c": 0, "level": 0, "f": 1}, "the sources do not balance"),
        (on_square(right={"periodic": "left"}) | {"mesh": {"domain": "lshape"}}, "they have the lengths 1 and 2"),
        (on_square(right={"periodic": "left"}) | {"mesh": BENT}, "against each other: moved onto"),
        (on_square(a={"periodic": {"with": "b", "jump": 1}}) | {"mesh": TIP}, "differ from itself at (0, 0)"),
        (WELL | {"boundary": {"well": {"floating": 3}} | INSULATED, "level": 0}, "∫f + ∫g = 3."),
        (WELL | {"exact": "log(100/r)"}, "the flux is 3, but `exact` implies 6.28319"),
        (with_coat({"contact": -1}), "boundary.coat: contact is negative"),
        (with_coat({"contact": 1}, exact={"fibre": 0, "matrix": "x"}), "contradicts `exact`"),
        (with_coat({"contact": 1}, quantities={"q": {"value": [0.5, 0]}}), "whose lips may have different values"),
        (JOINT | {"mesh": JOINT["mesh"] | {"boundaries": {"joint": {"between": ["a", "c"]}}}}, "unknown region 'c'"),
        (JOINT | {"mesh": JOINT["mesh"] | {"boundaries": {"joint": {"between": ["a", "a"]}}}}, "it selects nothing"),
        (LAYERS, "boundaries.joint: the two regions also meet across the periodic sides"),
    ],
)
def test_it_is_refused(problem, message):
    with pytest.raises(InputError, match="|".join(map(re.escape, message.split("|")))):
        problem = Problem(**problem)
        problem.conditions.values(problem.mesh, problem.mesh.boundary, problem.mesh.areas[:1] * 0)


def test_a_tie_may_be_written_on_both_sides_if_they_agree():
    back = {"periodic": {"With": "right", "Jump": "-1"}}
    assert sorted(set(Problem(**on_square(right=PERIODIC["right"], left=back)).conditions.ties.jump)) == [-1, 0, 1]


def test_a_line_of_a_file_needs_one_direction_for_a_flux_and_two_edges_for_a_cut():
    grid = Problem(mesh=SQUARE).mesh
    a, b, c = (int(abs(grid.points - [x, 0.5]).sum(axis=1).argmin()) for x in (0.25, 0.5, 0.75))

    def with_line(*edges):
        mesh = {"points": grid.points, "triangles": grid.triangles, "boundaries": {"gap": edges}}
        return Problem(mesh=mesh, quantities={"q": {"flux": "gap"}})

    assert with_line([a, b], [b, c]).quantities["q"].edges.sum() == 2
    with pytest.raises(InputError, match="does not run one way"):
        with_line([a, b], [c, b])
    with pytest.raises(InputError, match="has a single edge at"):
        with_line([a, b])
    with pytest.raises(InputError, match="no edge of the mesh"):
        with_line([a, c])


def test_a_mirror_in_a_file_is_no_periodic_tie(tmp_path):
    text = (FAULTS / "periodic_file" / "cell.msh").read_text()
    (tmp_path / "cell.msh").write_text(text.replace("2 1\n3 4\n$EndPeriodic", "2 1\n9 4\n$EndPeriodic"))
    with pytest.raises(InputError, match="names a node that does not exist"):
        Problem(mesh={"file": tmp_path / "cell.msh"})
    (tmp_path / "cell.msh").write_text(text.replace("2 1\n3 4\n$EndPeriodic", "2 4\n3 1\n$EndPeriodic"))
    with pytest.raises(InputError, match="mirror"):
        Problem(mesh={"file": tmp_path / "cell.msh"})
