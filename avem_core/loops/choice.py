"""Which loop serves a problem and its parameters."""

from ..data.pullback import is_mapped
from ..galerkin.solution import Solution
from ..parameters import Parameters
from ..problem import Problem
from . import paper
from .one_step import one_step
from .steps import Rules, Steps, result_of
from .weighed import weighed_AVEM

PAPERS = Parameters()


def steps_of(problem: Problem, p: Parameters, rules: Rules) -> Steps[Solution]:
    if p.loop == "one_step":
        return one_step(problem, p, rules)
    return (weighed_AVEM if p.relative or is_mapped(problem) else paper.AVEM)(problem, p, rules)


def AVEM(problem: Problem, parameters: Parameters = PAPERS) -> Solution:
    """The last solution. At a limit: Stopped."""
    return result_of(steps_of(problem, parameters, Rules()))
