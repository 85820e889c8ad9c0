"""Labels, axes and guides that many figures share."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.mathtext import MathTextParser

from avem_core.support.errors import InputError

from ..support.messages import shown
from ..support.names import RAISED_OR_LOWERED, as_script

ROUNDING = 1e-11  # of a number: smaller differences are noise, and are not shown


def plain(text: object) -> str:
    """User text as a label: never read as TeX, and never hidden from a legend."""
    label = str(text).replace("$", r"\$")
    if "\\" not in str(text):  # which could escape the dollar that follows it
        label = RAISED_OR_LOWERED.sub(as_script, label)
    return " " + label if label.startswith("_") else label


def with_mathematics(text: str) -> str:
    """A label that a user has written. Between two dollars is mathematics, and a single one is text."""
    parts = re.split(r"(?<!\\)\$", text)
    if len(parts) == 2 and not re.search(r"[\\^_{]", text):
        return plain(text)
    if len(parts) % 2 == 0:
        raise InputError(
            f"{shown(text)} has a $ without its partner. Close the mathematics, or write \\$ for a dollar."
        )
    return "".join(f"${part}$" if k % 2 else plain(part.replace("\\$", "$")) for k, part in enumerate(parts))


def check_mathematics(text: str) -> None:
    if re.search(r"[\x00-\x1f\x85\xa0\u2028\u2029]", "".join(text.split("$")[1:-1:2])):
        raise InputError(f"{shown(text)}: in double quotes, YAML has taken a backslash for itself. Use single quotes.")
    try:
        MathTextParser("path").parse(with_mathematics(" ".join(text.split())))
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        cause = re.sub(r"^\w+: |,? +(found .*)?\(at char.*", "", str(error).strip().splitlines()[-1])
        raise InputError(
            f"{shown(text)} is no mathematics that matplotlib can set: {cause}. Mend it, or write \\$ for a dollar."
        ) from None


def labelled(panels: Sequence[Axes]) -> list[Any]:
    """For a legend: one of what is drawn with each label."""
    pairs = (pair for axes in panels for pair in zip(*axes.get_legend_handles_labels(), strict=True))
    return list({label: handle for handle, label in pairs}.values())


def draw_slope(axes: Axes, n: Sequence[float], value: float, slope: float = -0.5, label: str = "slope $-1/2$") -> None:
    """A dashed line over the range of n that ends at `value`."""
    ends = np.array([min(n), max(n)], float)
    if ends[1] > ends[0] and value > 0:
        axes.plot(ends, value * (ends / ends[1]) ** slope, "--", color="0.35", linewidth=0.8, label=label)


def optimal_slope(order: int) -> tuple[float, str]:
    """−order/2 and its label, for `draw_slope`."""
    return -order / 2, f"slope $-{order}/2$" if order % 2 else f"slope $-{order // 2}$"


def log_axes(axes: Axes, x: str = r"elements $\#\mathcal{T}$", y: str = "") -> None:
    """Call it after drawing. Zeros are left out."""
    is_positive = any((np.asarray(line.get_ydata(), float) > 0).any() for line in axes.lines)
    axes.set_xscale("log")
    if is_positive:
        axes.set_yscale("log", nonpositive="mask")
    axes.set(xlabel=x, ylabel=y)
    axes.grid(True)


def hide_rounding(axes: Axes, size: float) -> None:
    """Show values as constant if they differ only by the rounding of numbers of this size."""
    low, high = axes.dataLim.intervaly
    if 0 <= high - low < ROUNDING * size:
        axes.set_ylim(low - size / 10, high + size / 10)
