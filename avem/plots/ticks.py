"""How the numbers on logarithmic axes are written."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

PLAIN = (1e-5, 1e7)  # the numbers that are short enough to write out


def write_ticks_alike(panels: Sequence[Axes]) -> None:
    """As powers of ten; but as plain numbers in all panels, if one has a linear scale or spans too few powers."""
    for axes in panels:
        axes.viewLim  # noqa: B018, which settles the limits
    for along in ([axes.xaxis for axes in panels], [axes.yaxis for axes in panels]):
        own = [
            axis for axis in along if not isinstance(axis.get_major_locator(), ticker.FixedLocator | ticker.NullLocator)
        ]
        logs = [axis for axis in own if axis.get_scale() == "log"]
        short = list(filter(_is_short, logs))
        ends = np.array([axis.get_view_interval() for axis in logs])
        is_plain = (short or len(logs) < len(own)) and ((ends > PLAIN[0]) & (ends < PLAIN[1])).all()
        for axis in logs:
            axis.set_minor_formatter(ticker.NullFormatter())
            if is_plain or short:
                axis.set_major_formatter(_as_plain if is_plain else _as_power)
        for axis in short:
            low, high = sorted(axis.get_view_interval())
            steps = (1, 3) if axis.axis_name == "x" and high > 8 * low else (1, 2, 5)  # type: ignore[attr-defined]
            axis.set_major_locator(ticker.LogLocator(subs=steps) if high > 4 * low else ticker.MaxNLocator(3))


def _is_short(axis: Any) -> bool:
    low, high = sorted(axis.get_view_interval())
    return bool(high < 50 * low or np.floor(np.log10(high)) <= np.ceil(np.log10(low)))


def _as_plain(value: float, _: float) -> str:
    return np.format_float_positional(value, 12, fractional=False, trim="-")


def _as_power(value: float, _: float) -> str:
    digits, power = np.format_float_scientific(value, 11, trim="-").split("e")
    times = "" if digits == "1" else rf"{digits}{{\times}}"
    return rf"$\mathdefault{{{times}10^{{{int(power)}}}}}$"
