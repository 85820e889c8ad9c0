"""The solution along a straight line."""

from typing import Any

import numpy as np

from avem_core.support.arrays import Floats, length
from avem_core.support.errors import InputError, at

from ..inputs.text import to_number
from ..support.messages import shown, within
from .storage import Run

SAMPLES = 1001


def profile(result: Run, line: Any) -> dict[str, Floats]:
    """Columns for evenly spaced points. Outside the domain, u and its gradient are NaN."""
    with within("line"):
        start, end = _ends(line)
        x, y = np.linspace(start, end, SAMPLES).T
        u, (du_dx, du_dy) = result.evaluate(x, y), result.gradient(x, y)
        if np.isnan(u).all():
            corners = f"{at(*result['points'].min(axis=0))} and {at(*result['points'].max(axis=0))}"
            raise InputError(
                f"from {at(*start)} to {at(*end)} it misses the domain, which lies between {corners}. "
                "Give x and y of its start, and then of its end."
            )
    distance = np.linspace(0, length(end - start), SAMPLES)
    return {"distance": distance, "x": x, "y": y, "u": u, "du_dx": du_dx, "du_dy": du_dy}


def _ends(line: Any) -> Floats:
    given = np.array(line, object)
    if given.shape not in ((4,), (2, 2)):
        raise InputError(f"expected [x0, y0, x1, y1], not {shown(line)}.")
    ends = np.reshape([to_number(number) for number in given.flat], (2, 2))
    if np.abs(ends).max() > 1e30:
        raise InputError("an end is past 1e30. Put both near the domain.")
    if (ends[0] == ends[1]).all():
        raise InputError("it has no length. Give two different ends.")
    return ends
