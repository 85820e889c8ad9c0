"""One operator solves any number of loads, and SOLVE, ESTIMATE and ESTIMATE_DATA do no more than their names say."""

import copy

import numpy as np
import pytest
from helpers import randomly_refined

from avem import DATA, ESTIMATE, REFINE, SOLVE, Problem
from avem_core import Parameters
from avem_core.data.estimate import ESTIMATE_DATA
from avem_core.data.norms import Relative
from avem_core.data.project import PROJECT
from avem_core.data.unseen import probe
from avem_core.galerkin import estimate
from avem_core.galerkin.higher import operator as higher
from avem_core.galerkin.linear import element as linear
from avem_core.galerkin.solve import make_operator, solve_load
from avem_core.mesh.field import Field

SHARED = {"A": [["2 + sin(x)", "y/2"], ["y/2", 3]], "c": "exp(x)"}


def two_problems(has_dirichlet):
    """They share the mesh, A, c and α, and differ in f and in all boundary values."""
    mesh = Problem(mesh={"domain": "lshape", "h": 0.5}).mesh
    for f, g in (("exp(x*y)", "sin(2*x) + y"), ("9*cos(3*y)", "x*y^2 - 4")):
        boundary = {"top": {"robin": {"alpha": "2 + x", "g": g}}, "default": {"neumann": f"({g})^2"}}
        yield Problem(
            mesh=mesh, f=f, boundary=boundary | ({"left": {"dirichlet": g}} if has_dirichlet else {}), **SHARED
        )


@pytest.mark.parametrize("has_dirichlet", [True, False])
@pytest.mark.parametrize("solver", ["direct", "multigrid"])
@pytest.mark.parametrize("order", [1, 3, 5])
def test_two_loads_on_one_operator_are_two_separate_solves(order, solver, has_dirichlet, monkeypatch):
    data = [DATA(problem.mesh, problem, 1e9, order=order)[1] for problem in two_problems(has_dirichlet)]
    mesh = randomly_refined(data[0].mesh, np.random.default_rng(order), 3, 20)
    separate = [SOLVE(mesh, one, 2.5, solver=solver) for one in data]
    assert mesh.n_polygons > 5
    assert np.abs(separate[0].u - separate[1].u).max() > 1

    operator = make_operator(mesh, data[0], Parameters(gamma=2.5))
    solve_load(operator, separate[0].sources, Parameters(solver=solver))
    for module, assembly in ((linear, "add_triangles"), (higher, "write_records")):
        monkeypatch.setattr(module, assembly, lambda *_: pytest.fail("a second assembly"))
    for expected in separate[::-1]:
        found = solve_load(operator, expected.sources, Parameters(solver=solver))
        assert found.unknowns == pytest.approx(expected.unknowns, abs=1e-11)
        assert found.field.polynomials == pytest.approx(expected.field.polynomials, abs=1e-9)
        assert ESTIMATE(found) == pytest.approx(ESTIMATE(expected), rel=1e-7)


@pytest.mark.parametrize("order", [1, 3])
def test_a_guess_stays_whole_when_a_later_solve_has_taken_its_matrix(order):
    problem = Problem("paper")
    mesh, data = DATA(problem.mesh, problem, 0.5, order=order)
    guess, untouched = (SOLVE(mesh, data, solver="direct") for _ in range(2))
    SOLVE(REFINE(mesh, range(0, 300, 3)), data, guess=guess, solver="direct")
    assert np.array_equal(ESTIMATE(guess), ESTIMATE(untouched))
    assert np.array_equal(guess.operator.solve(guess.sources), untouched.unknowns)


@pytest.mark.parametrize("order", [1, 3])
def test_only_cg_asks_the_estimator_during_a_solve_and_it_is_not_run_twice(order, monkeypatch):
    element, calls = estimate.linear if order == 1 else estimate.higher, []
    indicators = element.indicators
    monkeypatch.setattr(element, "indicators", lambda u, weighting: calls.append(u) or indicators(u, weighting))
    problem = Problem("corner")
    mesh, data = DATA(problem.mesh, problem, 1, order=order)
    direct = SOLVE(mesh, data, solver="direct")
    assert calls == []
    ESTIMATE(direct)
    assert calls == [direct]
    iterated = SOLVE(mesh, data)
    during_cg = len(calls)
    ESTIMATE(iterated)
    assert len(calls) == during_cg > 1


def test_the_data_errors_change_nothing_that_they_are_given():
    problem = Problem(mesh={"domain": "square", "h": 0.5}, f="1 + 1e9*exp(-1e7*((x - 0.3)^2 + (y - 0.2)^2))")
    data = PROJECT(problem.mesh, problem, None, 2, Relative(Field.zero(problem.mesh, 2), size=1e-30))
    errors, first = copy.copy(data.errors), probe(data)
    assert first.data.norm.size > 1  # the narrow source, against a solution that knows nothing of it
    ESTIMATE_DATA(data)
    assert (data.norm.size, data.findings) == (1e-30, None)
    assert np.array_equal(data.errors, errors)
    assert np.array_equal(probe(data).zetas[1].f, first.zetas[1].f)
