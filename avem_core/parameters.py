"""The method's parameters."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral
from typing import Any

from .support.errors import InputError

THETA_DATA = math.sqrt(0.75)
MAX_ELEMENTS = 5_000_000


def usual_limit(order: int) -> int:
    """On the elements, each of which has about order² / 2 unknowns."""
    return int(float(f"{MAX_ELEMENTS / order**2:.2g}"))


@dataclass(frozen=True, kw_only=True)
class Parameters:
    """The defaults are the paper's."""

    gamma: float = 1.0  # γ, the weight of the stabilization
    Lambda: int = 10  # Λ, the largest global index
    theta: float = 0.5  # θ, the share of η² that MARK takes
    omega: float = 1.0  # ω, DATA's tolerance as a share of GALERKIN's
    theta_data: float = THETA_DATA  # the threshold of MARK_DATA for f
    eps0: float = 1.0  # ε₀, the first tolerance
    tol: float = 0.125  # ε is halved until it is at most this; with 0, until nobody asks for more steps
    relative: bool = False  # whether errors are in the energy norm, and divided by the solution's size
    order: int = 1  # k, the degree of the element
    max_elements: int | None = None  # if not given, the `usual_limit` of the order
    budget: int | None = None  # unknowns, at which refining ahead stops for a solve
    solver: str = "multigrid"  # or "direct"
    cg_share: float | None = None  # of η, that CG's error may be; if not given, what suits the error in energy
    cg_error: float = math.inf  # and the most that it may be, in energy
    stabilization: str | Callable[..., Any] = "interpolant"  # or "projection", or a form: galerkin/stabilization.py
    loop: str = "two_step"  # or "one_step", or "ahead"

    @property
    def limit(self) -> int:
        return usual_limit(self.order) if self.max_elements is None else self.max_elements

    def __post_init__(self) -> None:
        rules = {
            "gamma > 0": self.gamma > 0,
            "Lambda >= 0": self.Lambda >= 0,
            "theta, omega and theta_data in (0, 1]": all(0 < x <= 1 for x in (self.theta, self.omega, self.theta_data)),
            "0 <= tol < 2 eps0": 0 <= self.tol < 2 * self.eps0 < math.inf,
            "an order from 1 to 6": isinstance(self.order, Integral) and 1 <= self.order <= 6,
            "the solver multigrid or direct": self.solver in ("multigrid", "direct"),
            "the stabilization interpolant or projection, or a function": callable(self.stabilization)
            or self.stabilization in ("interpolant", "projection"),
            "the loop two_step, one_step or ahead": self.loop in ("two_step", "one_step", "ahead"),
        }
        for rule, holds in rules.items():
            if not holds:
                raise InputError(f"the method needs {rule}.")
