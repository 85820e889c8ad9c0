"""`avem plot CASE.yaml`: the first mesh, with its names and conditions."""

import textwrap
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from avem_core.mesh.mesh import Names
from avem_core.support.arrays import Floats

from ..inputs.keys import check
from ..inputs.problem_keys import ProblemKeys
from ..problems.problem import Problem
from .fields import is_long
from .geometry import Elements, Window
from .style import COLOURS, PAGE_WIDTH, figure, plain

MOST_LISTED = 16  # regions, and boundaries
MOST_EDGES = 50_000  # elements whose edges are drawn


def plot_setup(problem: Problem, stem: Path, zoom: Any = None) -> None:
    mesh, keys = problem.mesh, check(ProblemKeys, problem.keys)
    elements = Elements(mesh.points, mesh.triangles, mesh.is_bent, mesh.place)
    x0, x1, y0, y1 = window = elements.window(zoom)
    width, height = x1 - x0, y1 - y0
    regions, fills = _regions(mesh.origin.regions)
    lines, boundaries = _boundaries(problem, keys, elements, window)
    legend = regions[:MOST_LISTED] + boundaries[:MOST_LISTED]
    inches = float(np.clip(6.4 * height / width, 1.2, 6)) + 1 + 0.11 * len(legend)
    with figure(stem, inches, PAGE_WIDTH) as canvas:
        axes = canvas.subplots()
        edges: dict[str, Any] = {"ec": "0.45" if mesh.n_elements <= MOST_EDGES else "face", "linewidths": 0.25}
        for rows, rims in elements.rims(np.arange(mesh.n_elements), window):
            filled = PolyCollection(list(rims), fc=fills[mesh.zone[rows]], **edges)
            axes.add_collection(filled).set_rasterized(mesh.n_elements > 8000)
        for line in lines:
            axes.add_collection(line)
        title = f"First mesh: {mesh.n_elements:,} elements" + " (not to scale)" * is_long(window)
        axes.set(title=title, xlabel="$x$", ylabel="$y$", aspect="auto" if is_long(window) else "equal")
        axes.margins(*0.02 * (np.ones(2) if is_long(window) else max(width, height) / np.array([width, height])))
        axes.autoscale_view()
        if zoom is not None:
            axes.set(xlim=(x0, x1), ylim=(y0, y1))
        axes.locator_params(nbins=5)
        axes.ticklabel_format(useOffset=False, scilimits=(-4, 8))
        left_out = len(regions) + len(boundaries) - len(legend)
        canvas.legend(
            handles=legend, loc="outside lower center", ncols=2, title=f"{left_out} more not listed" * bool(left_out)
        )


def _label(names: Names, tag: int) -> str:
    found = [name for name, own in names.tags_of.items() if tag in own]
    return ", ".join(sorted(found, key=lambda name: len(names.tags_of[name])))


def _short(text: str) -> str:
    return plain(textwrap.shorten(text, 56, placeholder=" …"))


def _regions(names: Names) -> tuple[list[Any], Floats]:
    if not names.tags_of:
        return [], np.array([[0.93, 0.93, 0.93, 1]])
    fills = 0.4 + 0.6 * colormaps["Set3"](np.arange(names.tag.max() + 1) % 12)  # pale, so that lines stand out
    labels = [_label(names, zone) or "(no region)" for zone in range(len(fills))]
    return [Patch(fc=fill, ec="0.45", label=_short(text)) for fill, text in zip(fills, labels, strict=True)], fills


def _boundaries(
    problem: Problem, keys: ProblemKeys, elements: Elements, window: Window
) -> tuple[list[LineCollection], list[Any]]:
    """The lines, and their entries in the legend."""
    mesh, names = problem.mesh, problem.mesh.origin.boundaries
    tags, lines, handles = names.tag[mesh.boundary.first_edge], [], []
    for tag, edge in zip(*np.unique(names.tag, return_index=True), strict=True):
        key = problem.conditions.key(edge)
        if key.startswith("boundary."):
            condition = keys.boundary[key.removeprefix("boundary.")].model_dump(exclude_none=True)
        else:
            condition = {
                "dirichlet": (0 if keys.exact is None else "exact") if keys.dirichlet is None else keys.dirichlet
            }
        style: dict[str, Any] = {"color": COLOURS[tag % len(COLOURS)], "linewidth": 2.2}
        sides = mesh.boundary.where(tags == tag)
        segments = elements.sides(sides.element, sides.ends[:, 0], window)
        lines.append(LineCollection(list(segments), capstyle="round", **style))
        handles.append(
            Line2D([], [], label=_short(f"{_label(names, tag) or '(no name)'}: {_words(condition)}"), **style)
        )
    return lines, handles


def _words(value: Any) -> str:
    if isinstance(value, Mapping):
        return ", ".join(f"{key} {_words(item)}" for key, item in value.items())
    return f"{value:g}" if isinstance(value, float) else str(value)
