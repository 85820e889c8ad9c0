"""The key `sample`: constants drawn by a Latin hypercube.

It cuts each constant's range into `size` equally likely parts, draws one value in each, and pairs the constants' values
at random.
"""

import math
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from avem import InputError
from avem.inputs.keys import Keys, Measure, Whole, numbers

DIGITS = 9  # so that processors, whose last bits differ, give runs of the same names


class Distribution(Keys):
    uniform: Annotated[tuple[Measure, Measure], numbers(2, "[least, largest]")] | None = None
    loguniform: Annotated[tuple[Measure, Measure], numbers(2, "[least, largest]")] | None = None
    normal: Annotated[tuple[Measure, Measure], numbers(2, "[mean, standard deviation]")] | None = None

    @model_validator(mode="after")
    def _is_one(self) -> Self:
        if sum(map(bool, (self.uniform, self.loguniform, self.normal))) != 1:
            raise InputError("give one of uniform, loguniform and normal, as in {uniform: [1, 5]}.")
        if (ends := self.uniform or self.loguniform) and ends[0] >= ends[1]:
            raise InputError("write [least, largest], with the least below the largest.")
        if self.loguniform and self.loguniform[0] <= 0:
            raise InputError("loguniform needs ends above 0. Raise the first, or use uniform.")
        if self.normal and self.normal[1] <= 0:
            raise InputError("write normal: [mean, standard deviation], with a deviation above 0.")
        return self

    def quantiles(self, shares: Any) -> list[float]:
        from scipy.special import ndtri

        if self.normal:
            values = self.normal[0] + self.normal[1] * ndtri(shares)
        elif self.loguniform:
            values = np.exp(np.interp(shares, (0, 1), np.log(self.loguniform)))
        else:
            values = np.interp(shares, (0, 1), self.uniform or ())
        shared_digits = max(0, math.floor(math.log10(np.abs(values).max() / (np.ptp(values) or 1))))
        return [float(f"{value:.{DIGITS + shared_digits}g}") for value in values]


class Sample(Keys):
    size: Whole = Field(ge=2, description="How many points are drawn")
    seed: Whole = Field(0, ge=0, description="The same seed gives the same points")
    define: dict[str, Distribution] = Field(min_length=1, description="The constants, each with its distribution")

    def points(self) -> list[dict[str, float]]:
        """They do not depend on the order in which the constants are written."""
        from scipy.stats import qmc

        shares = qmc.LatinHypercube(len(self.define), rng=self.seed).random(self.size)
        drawn = {
            name: self.define[name].quantiles(own) for name, own in zip(sorted(self.define), shares.T, strict=True)
        }
        return [{name: drawn[name][k] for name in self.define} for k in range(self.size)]
