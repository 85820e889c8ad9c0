"""MARK."""

import numpy as np
from numpy.typing import ArrayLike

from ..support.arrays import Floats, Ints
from ..support.compiled import kernel
from ..support.errors import InputError

_BUCKET = 48  # bits dropped from a float to find its bucket: sixteen buckets for each power of two
_BUCKETS = 2048  # below the largest indicator's; the rest are too small to count
_TIE = 28  # bits dropped before indicators are ranked, so that rounding errors do not decide ties
_HALF = np.uint64(2 ** (_TIE - 1))  # round to nearest: exact ties often sit on a power of two


def MARK(eta_squared: ArrayLike, theta: float = 0.5) -> Ints:
    """A smallest set of elements with Σ η²(E) ≥ θ η², in linear time. θ = 1 marks all.

    Of indicators that agree to seven digits, the first in the mesh's order is taken first.
    """
    values = np.ascontiguousarray(eta_squared, float)
    if not 0 < theta <= 1:
        raise InputError(f"theta must be above 0 and at most 1, not {theta}.")
    if values.ndim != 1 or not 0 <= values.min(initial=0) <= (most := values.max(initial=0)) < 1e300:
        raise InputError("the indicators must be finite and not negative, one for each element.")
    bits, sums = values.view(np.uint64), np.zeros(_BUCKETS)
    first = max(0, int(abs(most).view(np.uint64) >> _BUCKET) + 2 - _BUCKETS)
    _sum_buckets(values, bits, first, sums)
    buckets = (sums > 0).nonzero()[0][::-1]
    if theta == 1:
        return np.arange(len(values))
    if not buckets.size:
        return buckets
    reached = np.concatenate([[0.0], sums[buckets].cumsum()])
    wanted = theta * reached[-1] * (1 - 1e-13)  # a share that is met exactly stays met after rounding
    last = max(1, int(reached.searchsorted(wanted)))
    bucket = first + buckets[last - 1]
    low, high = (np.array([bucket, bucket + 1], np.uint64) << _BUCKET) - _HALF
    is_marked = values >= low.view(float) if bucket else values > 0
    doubtful = (is_marked & (bits < high)).nonzero()[0]
    doubtful = doubtful[(~((bits[doubtful] + _HALF) >> _TIE)).argsort(kind="stable")]
    needed = 1 + (reached[last - 1] + values[doubtful].cumsum()).searchsorted(wanted)
    is_marked[doubtful[needed:]] = False
    return is_marked.nonzero()[0]


@kernel
def _sum_buckets(values: Floats, bits: Ints, first: int, sums: Floats) -> None:
    """Σ η²(E) over the indicators that share their leading bits."""
    for e in range(len(values)):
        bucket = np.int64((bits[e] + _HALF) >> np.uint64(_BUCKET)) - first
        if 0 <= bucket < len(sums):
            sums[bucket] += values[e]
