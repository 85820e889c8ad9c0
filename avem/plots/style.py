"""The look of every figure, and how it is saved."""

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

from ..support.files import atomic
from ..support.names import RAISED_OR_LOWERED, as_script

# Okabe and Ito's colours, which readers with colour blindness can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
PAGE_WIDTH = 7.2  # inches
DPI = 300
ROUNDING = 1e-11  # of a number: smaller differences are noise, and are not shown
_STYLE: Any = {
    "font.family": ["STIXGeneral", "DejaVu Serif"],  # the second has letters that the first lacks
    "mathtext.fontset": "stix",
    "font.size": 10,
    "axes.titlesize": 10,
    "axes.linewidth": 0.6,
    "axes.prop_cycle": cycler(color=COLOURS),
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
    "grid.color": "0.9",
    "grid.linewidth": 0.5,
    "legend.fontsize": 9,
    "legend.frameon": False,
    "lines.linewidth": 1.1,
    "lines.markersize": 3.5,
    "pdf.fonttype": 42,
    "text.usetex": False,
}


class Canvas(Figure):
    """A figure that keeps this look wherever it is drawn, and that a notebook shows without pyplot."""

    def draw(self, renderer: Any) -> None:
        with mpl.rc_context(_STYLE):
            super().draw(renderer)

    def _repr_png_(self) -> bytes:
        self.savefig(png := io.BytesIO(), format="png", dpi=110)
        return png.getvalue()


@contextmanager
def figure(
    stem: Path | None, height: float, width: float = PAGE_WIDTH, layout: Any = "constrained"
) -> Iterator[Figure]:
    """A figure that is saved as stem.png and stem.pdf when the block ends, if there is a stem."""
    with mpl.rc_context(_STYLE):
        canvas = Canvas(figsize=(width, height), layout=layout)
        yield canvas
        if stem is None:
            return
        canvas.set_dpi(DPI)
        if engine := canvas.get_layout_engine():  # once, or each format would draw all for that, and again to save
            engine.execute(canvas)
        canvas.set_layout_engine(None)
        with atomic(f"{stem}.png") as scratch:
            canvas.savefig(scratch, dpi=DPI, pil_kwargs={"compress_level": 3})
        with atomic(f"{stem}.pdf") as scratch:
            canvas.savefig(scratch, dpi=DPI, metadata={"CreationDate": None})


def plain(text: object) -> str:
    """User text as a label: never read as TeX, and never hidden from a legend."""
    label = str(text).replace("$", r"\$")
    if "\\" not in str(text):  # which could escape the dollar that follows it
        label = RAISED_OR_LOWERED.sub(as_script, label)
    return " " + label if label.startswith("_") else label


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
    label_short_ranges(axes)
    axes.set(xlabel=x, ylabel=y)
    axes.grid(True)


def hide_rounding(axes: Axes, size: float) -> None:
    """Show values as constant if they differ only by the rounding of numbers of this size."""
    low, high = axes.dataLim.intervaly
    if 0 <= high - low < ROUNDING * size:
        axes.set_ylim(low - size / 10, high + size / 10)


def label_short_ranges(axes: Axes) -> None:
    """Plain numbers on logarithmic axes that span too few powers of ten."""
    for axis, (low, high) in ((axes.xaxis, axes.get_xlim()), (axes.yaxis, axes.get_ylim())):
        if axis.get_scale() == "log":
            axis.set_minor_formatter(mpl.ticker.NullFormatter())
            if high < 50 * low or np.floor(np.log10(high)) <= np.ceil(np.log10(low)):
                steps = (1, 3) if axis is axes.xaxis and high > 8 * low else (1, 2, 5)
                axis.set_major_locator(
                    mpl.ticker.LogLocator(subs=steps) if high > 4 * low else mpl.ticker.MaxNLocator(3)
                )
                axis.set_major_formatter(mpl.ticker.FormatStrFormatter("%g"))
