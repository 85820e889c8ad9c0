"""Some of many: Dörfler's set, and an evenly spaced choice.

Dörfler's set takes linear time. Values go into buckets by their leading bits, and only one bucket is sorted.
"""

import numpy as np

from .arrays import Floats, Ints
from .compiled import kernel

_BUCKET = 48  # bits dropped from a float to find its bucket: sixteen buckets for each power of two
_BUCKETS = 2048  # below the largest value's; the rest are too small to count
_TIE = 28  # bits dropped before values are ranked, so that rounding errors do not decide ties
_HALF = np.uint64(2 ** (_TIE - 1))  # round to nearest: exact ties often sit on a power of two


def doerfler_set(values: Floats, theta: float) -> Ints:
    """The fewest of the values, which are not negative, whose sum is at least theta times that of all.

    theta = 1 takes all. Of values that agree to seven digits, the first is taken first.
    """
    if theta == 1:
        return np.arange(len(values))
    bits, sums = values.view(np.uint64), np.zeros(_BUCKETS)
    first = max(0, int(abs(values.max(initial=0)).view(np.uint64) >> _BUCKET) + 2 - _BUCKETS)
    _sum_buckets(values, bits, first, sums)
    buckets = (sums > 0).nonzero()[0][::-1]
    if not buckets.size:
        return buckets

    # Take whole buckets, from the largest values down, until their sum is enough.
    reached = np.concatenate([[0.0], sums[buckets].cumsum()])
    wanted = theta * reached[-1] * (1 - 1e-13)  # a share that is met exactly stays met after rounding
    last = max(1, int(reached.searchsorted(wanted)))
    bucket = first + buckets[last - 1]
    low, high = (np.array([bucket, bucket + 1], np.uint64) << _BUCKET) - _HALF
    is_taken = values >= low.view(float) if bucket else values > 0

    # Sort the last of them, and give back what is not needed.
    doubtful = (is_taken & (bits < high)).nonzero()[0]
    doubtful = doubtful[(~((bits[doubtful] + _HALF) >> _TIE)).argsort(kind="stable")]
    needed = 1 + (reached[last - 1] + values[doubtful].cumsum()).searchsorted(wanted)
    is_taken[doubtful[needed:]] = False
    return is_taken.nonzero()[0]


@kernel
def _sum_buckets(values: Floats, bits: Ints, first: int, sums: Floats) -> None:
    """sums[b] = the sum of the values whose leading bits are first + b."""
    for e in range(len(values)):
        bucket = np.int64((bits[e] + _HALF) >> np.uint64(_BUCKET)) - first
        if 0 <= bucket < len(sums):
            sums[bucket] += values[e]


def evenly(items: Ints, most: int) -> Ints:
    """At most that many, evenly spaced."""
    return items[np.linspace(0, len(items) - 1, min(most, len(items))).astype(int)]
