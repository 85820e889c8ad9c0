"""The solution with its contour lines, and its flux with the lines that it follows."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from matplotlib.ticker import MaxNLocator

from avem_core.support.arrays import Floats, largest

from ..results.storage import Run
from .field_lines import Places, field_lines
from .fields import colour_bar, is_long, show
from .geometry import Elements, Window
from .outlines import Outlines
from .raster import PIXELS, Raster, rasterize
from .style import ROUNDING

FAINT = 1e-5  # of the top of the flux's scale
_PALE = ListedColormap(colormaps["YlOrRd"](np.linspace(0, 0.75, 256)))  # dark lines stand out on all of it


def show_solution(axes: Axes, result: Run, window: Window) -> None:
    (element, centres), outlines = _raster(result, window), Outlines.of(result, window)
    u = result._values_in(element.ravel(), centres.reshape(-1, 2)).reshape(element.shape)
    values = u[element >= 0] if (element >= 0).any() else np.zeros(1)
    low, high, image = values.min(), values.max(), show(axes, u, window)
    levels = np.empty(0)
    if high - low <= ROUNDING * largest(values):
        image.set_clim(low - (abs(low) or 1) / 10, low + (abs(low) or 1) / 10)
    else:  # a level at the very end would trace the noise where u is flat
        levels = np.array(MaxNLocator(16, steps=[1, 2, 5, 10]).tick_values(low, high))
        levels = levels[np.abs(levels - (low + high) / 2) < 0.495 * (high - low)]
    bar = colour_bar(image, "$u$")
    if len(levels):
        inside = np.ma.masked_array(u, (element < 0) | outlines.walls(window, u.shape))
        lines = axes.contour(
            inside, levels, extent=window, origin="lower", colors="white", linewidths=0.45, linestyles="-"
        )
        bar.add_lines(lines)
        bar.set_ticks(levels[:: 1 + len(levels) // 6].tolist())
    outlines.draw(axes)


def show_flux(axes: Axes, result: Run, window: Window) -> None:
    raster, outlines = _raster(result, window), Outlines.of(result, window)
    flux = _flux(result, raster)
    size = np.abs(flux)
    norm = _scale(size[raster.element >= 0])
    image = show(axes, np.maximum(size, norm.vmin or 0), window, norm=norm, cmap=_PALE)
    is_cut_off = bool((size > 1.01 * (norm.vmax or 0)).any())
    colour_bar(image, r"size of $A\nabla u$", extend="max" if is_cut_off else "neither")

    pixel = np.subtract(window[1::2], window[::2]) / size.shape[::-1]
    is_closed = outlines.walls(window, size.shape) | (size <= (norm.vmin or 0))
    lines = field_lines(np.where(is_closed, np.nan, flux.real / pixel[0] + 1j * flux.imag / pixel[1]))
    _draw_lines(axes, [window[::2] + (np.column_stack([line.real, line.imag]) + 0.5) * pixel for line in lines])
    outlines.draw(axes)


def _raster(result: Run, window: Window) -> Raster:
    """A long window is stretched, and so are its pixels."""
    return rasterize(Elements.of(result), window, shorter=PIXELS // 4 if is_long(window) else 0)


def _flux(result: Run, raster: Raster) -> Places:
    """−A∇u at each pixel, as a complex number."""
    element, centres = raster.element.ravel(), raster.centres.reshape(-1, 2)
    (x, y), (xx, xy, yy) = result._gradients_in(element, centres), result._diffusion_in(element, centres)
    rise = np.hypot(x, y)[element >= 0].max(initial=0) * np.ptp(result["points"][:, 0])
    flux = -(xx * x + xy * y + 1j * (xy * x + yy * y)) * (rise > ROUNDING * largest(result["u"]))
    return flux.reshape(raster.element.shape)


def _scale(sizes: Floats) -> Normalize:
    """It leaves out the peaks at corners. It is logarithmic if a linear one would show most of the flux as 0."""
    if not (sizes := sizes[sizes > 0]).size:
        return Normalize(0, 1)
    least, usual, top = np.quantile(sizes, [0, 0.3, 0.99])
    return LogNorm(max(least, FAINT * top), top) if usual < top / 50 else Normalize(0, top)


def _draw_lines(axes: Axes, lines: list[Floats]) -> None:
    axes.add_collection(LineCollection(lines, colors="0.15", linewidths=0.45), autolim=False)
    head = {"arrowstyle": "-|>", "color": "0.15", "linewidth": 0, "mutation_scale": 7, "shrinkA": 0, "shrinkB": 0}
    for line in (line for line in lines if len(line) > 16):
        tail, tip = line[len(line) // 2 - 4], line[len(line) // 2 + 4]
        axes.annotate("", tuple(tip), tuple(tail), arrowprops=head).set_in_layout(False)
