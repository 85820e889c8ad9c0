"""Which loop serves a problem and its parameters."""

from ..data.pullback import is_mapped
from ..galerkin.solution import Solution
from ..parameters import Parameters
from ..problem import Problem
from . import paper
from .ahead import ahead
from .one_step import one_step
from .steps import Rules, Steps, result_of
from .weighed import weighed_AVEM

PAPERS = Parameters()


def steps_of(problem: Problem, p: Parameters, rules: Rules) -> Steps[Solution]:
    two_step = weighed_AVEM if p.relative or is_mapped(problem) else paper.AVEM
    return {"two_step": two_step, "one_step": one_step, "ahead": ahead}[p.loop](problem, p, rules)


def AVEM(problem: Problem, parameters: Parameters = PAPERS) -> Solution:
    """The last solution. At a limit: Stopped."""
    return result_of(steps_of(problem, parameters, Rules()))
