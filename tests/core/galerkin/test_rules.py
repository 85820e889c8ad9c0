"""The keys `marking` and `stabilization`, and what a marking function can see."""

from pathlib import Path

import numpy as np
import pytest
from helpers import last_rate, outlines, randomly_refined, solves, unstructured

from avem import DATA, ESTIMATE, MARK, REFINE, SOLVE, InputError, Problem, load, solve
from avem.cli import main
from avem.inputs.user_code import function_digest

RULES = """
import numpy as np
from helper import SHARE

def cut(values):
    return SHARE * values.max()

def mine(solution, eta_squared, theta):
    return np.flatnonzero(eta_squared >= cut(eta_squared) * (1 - 1e-7))

def other(solution, eta_squared, theta):
    return 1 / 0
"""


@pytest.fixture
def rules(tmp_path):
    (tmp_path / "rules.py").write_text(RULES)
    (tmp_path / "helper.py").write_text("SHARE = 0.25")
    return tmp_path / "rules.py"


def test_the_maximum_strategy_equals_a_loop_by_hand():
    problem = Problem("lshape")
    mesh, data = DATA(problem.mesh, problem, 0.05)
    while (eta_squared := ESTIMATE(SOLVE(mesh, data, solver="direct"))).sum() > 0.05**2:
        mesh = REFINE(mesh, eta_squared >= 0.3 * eta_squared.max())
    result = solve(problem, marking="maximum", theta=0.3, eps0=0.05, tol=0.05, solver="direct", progress=False)
    assert np.array_equal(result["points"], mesh.points)


def test_a_callable_gives_the_history_of_the_built_in_rule_that_it_copies(tmp_path):
    def copy(solution, eta_squared, theta):
        marked = set(MARK(eta_squared, theta).tolist())
        eta_squared[:] = 0  # its own copy
        return marked

    ours, theirs = (solve("paper", tol=0.5, progress=False, **keys) for keys in ({"marking": copy}, {}))
    assert ours.history.drop(columns="seconds").equals(theirs.history.drop(columns="seconds"))
    ours.save(tmp_path)
    assert load(tmp_path).case["marking"] == "<copy>"


def test_a_function_in_a_file_beside_the_case(rules, tmp_path):
    (tmp_path / "case.yaml").write_text("problem: corner\ntol: 0.1\nmarking: rules.py:mine")
    assert main(["run", str(tmp_path / "case.yaml"), "--out", str(tmp_path / "out")]) == 0
    ours, theirs = load(tmp_path / "out"), solve("corner", tol=0.1, marking="maximum", theta=0.25, progress=False)
    assert np.array_equal(ours["n_elements"], theirs["n_elements"])
    assert ours.versions["marking"] == function_digest(f"{rules}:mine")


def test_an_edit_of_a_neighbouring_module_counts_at_once(rules):
    for share in (0.25, 0.75):
        rules.with_name("helper.py").write_text(f"SHARE = {share}")
        ours = solve("corner", tol=0.1, marking=f"{rules}:mine", progress=False)
        theirs = solve("corner", tol=0.1, marking="maximum", theta=share, progress=False)
        assert np.array_equal(ours["n_elements"], theirs["n_elements"])
    rules.with_name("helper.py").write_text("\nSHARE = [][0]")
    with pytest.raises(InputError, match=r"helper.py: line 2: IndexError"):
        solve("corner", marking=f"{rules}:mine")


def test_the_digest_follows_just_the_code_that_the_function_may_run(rules):
    def after(file, old, new):
        text = Path(file).read_text()
        assert old in text
        Path(file).write_text(text.replace(old, new))
        digest = function_digest(f"{rules}:mine")
        Path(file).write_text(text)
        return digest

    first = function_digest(f"{rules}:mine")
    assert after(rules, "1 / 0", "2") == after(rules, "def cut", "# why\ndef cut") == first
    changes = [(rules, "1e-7", "1e-6"), (rules, "SHARE *", "2 * SHARE *"), (rules.with_name("helper.py"), "25", "5")]
    assert first not in [after(*change) for change in changes]
    rules.write_text(RULES.replace("cut(eta_squared)", "globals()['cut'](eta_squared)"))
    assert after(rules, "SHARE *", "2 * SHARE *") != function_digest(f"{rules}:mine")


def moves_the_mesh(solution, eta_squared, theta):
    x = solution.mesh.points[:, 0]
    x -= 0.5
    return [0]


@pytest.mark.parametrize(
    ("marking", "message"),
    [
        ("maximal", "unknown rule 'maximal'. Did you mean 'maximum'"),
        ("rules.py", "write FILE.py:FUNCTION"),
        ("absent.py:mine", "absent.py: cannot read it"),
        ("rules.py:min", "rules.py: unknown function 'min'. Did you mean 'mine'"),
        ("rules.py:other", "rules.py: line 12: ZeroDivisionError"),
        ("broken.py:mine", "broken.py: line 2: not valid Python"),
        (lambda *_: [], "the function marked none"),
        (lambda *_: None, "the function returned nothing"),
        (lambda *_: [10**6], "element numbers from 0 to 383"),
        (lambda *_: [True], "must have the shape"),
        (lambda _, eta_squared, theta: eta_squared, "element numbers"),
    ],
)
def test_bad_rules(marking, message, rules, monkeypatch):
    monkeypatch.chdir(rules.parent)
    Path("broken.py").write_text("x = 1\ndef mine(:")
    with pytest.raises(InputError, match=f"^marking: .*{message}"):
        solve("lshape", marking=marking, progress=False)


def test_the_edges_against_brute_force():
    rng = np.random.default_rng(3)
    problem = Problem(mesh=unstructured(rng), f=1)
    mesh, data = DATA(randomly_refined(problem.mesh, rng, 4, 14), problem, 1e9)
    left = {pair: e for e, nodes in enumerate(outlines(mesh)) for pair in zip(nodes, np.roll(nodes, -1), strict=True)}
    ends, beside = SOLVE(mesh, data).edges
    assert len(ends) == len({frozenset(pair) for pair in left}) == len(set(map(frozenset, ends)))
    assert beside.tolist() == [[left[a, b], left.get((b, a), -1)] for a, b in ends]


def test_the_papers_estimator_can_be_built_from_the_public_names():
    rng = np.random.default_rng(4)
    problem = Problem(mesh=unstructured(rng), A=[["2 + x/9", 0.3], [0.3, 3]], c="y/50", f="cos(x)")
    u = SOLVE(randomly_refined(problem.mesh, rng, 4, 14), DATA(problem.mesh, problem, 1e9)[1])
    mesh, (ends, beside) = u.mesh, u.edges
    corners, each = mesh.points[mesh.triangles], np.arange(mesh.n_elements)[:, None]
    x, y = np.moveaxis(corners + np.roll(corners, 1, axis=1), 2, 0) / 2
    _, c, f = u.coefficients(x, y, each)
    ours = mesh.areas**2 * ((f - c * u.evaluate(x, y, each)) ** 2).mean(axis=1)
    a, b = mesh.points[ends.T]
    x, y = (a + b).T / 2
    left, right = (np.einsum("ijn,jn->in", u.coefficients(x, y, e)[0], u.gradient(x, y, e)) for e in beside.T)
    jumps = np.nan_to_num((((left - right).T * (b - a)[:, ::-1] * [1, -1]).sum(axis=1)) ** 2 / np.hypot(*(b - a).T))
    np.add.at(ours, beside, (np.sqrt(mesh.areas)[beside] * jumps[:, None]) / 2)
    assert ours == pytest.approx(ESTIMATE(u), rel=1e-9)


def test_a_solution_of_higher_order_at_any_points():
    problem = Problem(mesh={"domain": "lshape", "h": 0.5}, A=2, exact="x^2*y")
    u = SOLVE(*DATA(REFINE(problem.mesh, [0, 5]), problem, 1, order=3), solver="direct")
    x, y = np.array([[-0.3, 0.7, 0.5]]), np.array([[0.2], [-0.9]])
    nan = np.where((x > 0) & (y < 0), np.nan, 1)
    assert u.evaluate(x, y) == pytest.approx(nan * x * x * y, nan_ok=True)
    assert u.gradient(x, y) == pytest.approx(nan * np.array([2 * x * y, x * x + 0 * y]), nan_ok=True)
    assert u.coefficients(x, y)[2] == pytest.approx(nan * -4 * y, nan_ok=True)
    assert (u.order, u.evaluate(-0.5, 0.5).shape) == (3, ())


@pytest.mark.parametrize(("keys", "rate"), [({"tol": 0.125}, -0.5), ({"order": 2, "rtol": 2e-3, "gamma": 30}, -1)])
def test_the_usual_stabilization_converges_like_the_papers(keys, rate):
    ours, theirs = (
        solve("paper", stabilization=form, progress=False, **keys) for form in ("projection", "interpolant")
    )
    assert last_rate(ours, "eta") == pytest.approx(rate, rel=0.15)
    assert solves(ours).solver_iterations.max() < 10
    assert ours["stabilization"][-1] != theirs["stabilization"][-1]
    assert ours["h1_error"][-1] == pytest.approx(theirs["h1_error"][-1], rel=0.3)


def test_a_rule_cannot_move_the_mesh():
    with pytest.raises(ValueError, match="read-only"):
        solve("lshape", marking=moves_the_mesh, progress=False)
