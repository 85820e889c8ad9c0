import re

import pytest
from helpers import MESHES, TWO_MATERIALS

from avem import InputError, solve
from avem.cli import main

SQUARE = "problem:\n  mesh: {domain: square}\n  "
FILE = f"problem:\n  mesh: {{file: '{TWO_MATERIALS}'}}\n  "
WALLS = "boundary: {left: {neumann: 0}, right: {neumann: 1}, top: {neumann: 0}, bottom: {robin: {alpha: 0, g: 0}}}"
BOMB = "a0: &a0 [1, 1, 1, 1, 1]\n" + "".join(f"a{k + 1}: &a{k + 1} [{f'*a{k}, ' * 5}]\n" for k in range(15))
CASES = {
    # data
    SQUARE + "A: x - 0.5": r"A: the value at \(0\.\d+, 0\.\d+\) is -0.* positive definite",
    SQUARE + "A: [[1, 2], [2, 1]]": r"A: .*\[\[1, 2\], \[2, 1\]\].* positive definite",
    SQUARE + "A: [[2, 1], [0, 2]]": "A: .*Make A symmetric",
    SQUARE + "A: [1, 2]": r"A: expected \[\[xx, xy\], \[xy, yy\]\]",
    SQUARE + "c: y - 0.5": r"c: the value at \(.*\) is -.* c >= 0",
    SQUARE + "c: 1 - 2*(hypot(x - 0.51, y - 0.117) < 0.003)": r"c: the value at \(0.5[01]\d*, 0.11\d*\) is -1",
    SQUARE + "f: sqrt(x - 0.5)": r"f: the value at \(.*\) is nan",
    SQUARE + "f: 1/0": "f: .* is inf",
    SQUARE + "f:": "f: this key has no value",
    SQUARE + "dirichlet: 1/x": r"dirichlet: the value is not finite at \(0, ",
    SQUARE
    + "boundary: {left: {robin: {alpha: -1, g: 0}}, default: {dirichlet: 0}}": "boundary.left: alpha is negative at",
    SQUARE + WALLS: "no unique solution.*Dirichlet or Robin",
    # exact solutions
    SQUARE + "exact: x^2\n  f: 2": "f: it contradicts `exact`.* it is 2, but `exact` implies -2",
    SQUARE + "exact: x\n  dirichlet: 0": "dirichlet: it contradicts `exact`",
    SQUARE + "exact: x\n  boundary: {right: {neumann: -1}}": r"boundary.right: it contradicts `exact`. At \(1, ",
    SQUARE + "exact: abs(x - 0.5)": r"exact: its flux A∇u·n jumps .* at \(0.5, ",
    SQUARE + "exact: log(x - 0.5)": "exact: the value is not finite at",
    SQUARE + "exact: log(hypot(x - 0.5, y - 0.5) - 0.2)\n  f: 0": "exact: it or its gradient is not finite at",
    FILE + "A: {steel: 3, foam: 1}\n  exact: x": r"exact: its flux A∇u·n jumps .* at \(1, ",
    SQUARE + "boundary: {top: {neumann: exact}}": "needs an exact solution",
    # names
    SQUARE + "f: 2*z": "f: unknown name 'z'",
    SQUARE + "f: open('case.yaml', 'w')": "f: .*not plain mathematics",
    FILE + "A: {steal: 1, foam: 2}": "A: unknown region 'steal'. Did you mean 'steel'. Choose from: steel, foam",
    FILE + "A: {steel: 1}": "A: the region 'foam' has no value",
    FILE + "boundary: {hott: {dirichlet: 1}}": "unknown boundary 'hott'.* Choose from: .*walls",
    FILE + "boundary: {interface: {dirichlet: 1}}": "there is no condition for .*'walls'",
    FILE + "boundary: {hot: {dirichlet: 1, neumann: 0}}": "boundary.hot: give one of",
    FILE + "boundary: {hot: 80}": "boundary.hot: expected a mapping",
    FILE + "boundary: {hot: {robin: {alpha: 1}}}": "boundary.hot.robin.g: this key is missing",
    f"problem: {{mesh: {{file: '{MESHES}/v4.msh'}}, c: {{foam: 2}}}}": "has no value. Add one, or a `default`",
    # meshes
    "problem: {mesh: {file: absent.msh}}": "absent.msh: cannot read it",
    "problem: {mesh: {domain: square, h: 1e-7}}": "2e\\+14 elements, more than max_elements",
    "problem: {mesh: {domain: square, h: 1e-300}}": "more than max_elements",
    FILE + "f: 1\nmax_elements: 10": "more than max_elements = 10",
    "problem: {mesh: {domain: lshape, h: 0.3}}": "does not divide.*Try h: 1/3",
    "problem: {mesh: {domain: disc}}": "mesh: domain: must be 'square'",
    "problem: {mesh: {domain: rectangle}}": "bounds",
    "problem: {f: 1}": "mesh: this key is missing",
    # keys and YAML
    "problem: papr": "unknown problem 'papr'. Did you mean 'paper'",
    "gamma: 1": "problem: this key is missing",
    "mesh: {domain: square}": "belongs to the problem",
    "problem: paper\ngama: 1": "unknown key 'gama'. Did you mean 'gamma'",
    "problem: paper\ntol: 1\ntol: 2": "line 3: the key 'tol' is repeated",
    "problem: paper\nLambda: 1\nλ: 2": "Lambda is given twice",
    "problem: paper\ntheta: 1.5": "theta: must be less than or equal to 1",
    "problem: paper\ntheta: 0,5": "theta: '0,5' has a comma",
    "problem: paper\ngamma: [1, 2]": "gamma: .* is not a finite number",
    "problem: paper\ngamma: .nan": "gamma: .* is not a finite number",
    "problem: paper\nLambda: 2.5": "Lambda: 2.5 is not a whole number",
    "problem: paper\ntol: 4\neps0: 1": "nothing would be solved",
    "problem: {mesh: {domain: square}, f: max(x, y)}": "quote an expression that has commas",
    "problem: [paper": "line 1: not valid YAML",
    "problem: !!python/object/apply:os.getcwd []": "problem: expected a mapping",
    "": "expected lines of the form",
    "a: " + "[" * 5000: "nested more than",
    BOMB: "more than 200,000 values",
}


@pytest.mark.parametrize(("text", "message"), CASES.items(), ids=[message[:40] for message in CASES.values()])
def test_one_line_names_the_file_and_the_cause(text, message, tmp_path, capsys):
    case = tmp_path / "case.yaml"
    case.write_text(text, "utf-8")
    assert main(["run", str(case), "--out", str(tmp_path / "out"), "--quiet"]) == 2
    assert re.fullmatch(f"avem: error: {re.escape(str(case))}: .*{message}.*\n", capsys.readouterr().err)
    assert list(tmp_path.iterdir()) == [case]


def test_a_part_that_no_condition_holds():
    points = [[0, 0], [1, 0], [0, 1], [5, 0], [6, 0], [5, 1]]
    mesh = {"points": points, "triangles": [[0, 1, 2], [3, 4, 5]], "boundaries": {"island": [[3, 4], [4, 5], [5, 3]]}}
    with pytest.raises(InputError, match=r"no unique solution. The part of the domain at \(5.33"):
        solve({"mesh": mesh, "boundary": {"island": {"neumann": 0}, "default": {"dirichlet": 0}}})


def test_elements_in_no_region():
    mesh = {"points": [[0, 0], [1, 0], [1, 1], [0, 1]], "triangles": [[0, 1, 2], [0, 2, 3]], "regions": {"low": [0]}}
    with pytest.raises(InputError, match=r"f: the elements at \(0.333333, 0.666667\) are in no region"):
        solve({"mesh": mesh, "f": {"low": 1}})


def test_a_kink_of_exact_inside_the_elements_gets_a_warning():
    keys = {"mesh": {"domain": "square"}, "exact": "max(0, 0.04 - (x - 0.5)^2 - (y - 0.5)^2)"}
    for result in (solve(keys, tol=0.03, progress=False), solve(keys | {"exact": "abs(x - 0.3)"}, progress=False)):
        assert any("The error is far above the estimator" in notice for notice in result.notices)


@pytest.mark.parametrize("exact", ["x^2 - y^2", "(x - y)^2", "sin(pi*(x - y))", "sqrt(max(0, 0.3 - r^2))^5", "1", "0"])
def test_valid_solutions_are_not_refused(exact):
    result = solve({"mesh": {"domain": "square", "h": 1}, "exact": exact}, tol=0.03, progress=False)
    assert result.status == "done"
    assert all("finer sampling" in notice for notice in result.notices)
    assert result["h1_error"][-1] * result.exact_norm <= result["eta"][-1] + 1e-12
