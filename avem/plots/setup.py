"""`avem plot CASE.yaml`: the first mesh, with its names and conditions."""

import textwrap
from collections.abc import Mapping
from pathlib import Path
from string import ascii_uppercase
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from avem_core.mesh.mesh import Names
from avem_core.support.arrays import Floats, length

from ..inputs.keys import check
from ..inputs.problem_keys import ProblemKeys
from ..problems.given import AXIS
from ..problems.problem import Problem
from .canvas import PAGE_WIDTH, figure
from .fields import MOST_AS_VECTORS, is_long
from .geometry import Elements, Window
from .style import plain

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
    inches = float(np.clip(6.4 * height / width, 1.2, 6)) + 0.7
    with figure(stem, inches, PAGE_WIDTH) as canvas:
        axes = canvas.subplots()
        edges: dict[str, Any] = {"ec": "0.45" if mesh.n_elements <= MOST_EDGES else "face", "linewidths": 0.25}
        for rows, rims in elements.rims(np.arange(mesh.n_elements), window):
            filled = PolyCollection(list(rims), fc=fills[mesh.zone[rows]], **edges)
            axes.add_collection(filled).set_rasterized(mesh.n_elements > MOST_AS_VECTORS)
        for line in lines:
            axes.add_collection(line)
        _mark_pairs(axes, problem)
        title = f"First mesh: {mesh.n_elements:,} elements" + " (not to scale)" * is_long(window)
        axes.set(title=title, xlabel="$x$", ylabel="$y$", aspect="auto" if is_long(window) else "equal")
        axes.margins(*0.02 * (np.ones(2) if is_long(window) else max(width, height) / np.array([width, height])))
        axes.autoscale_view()
        if zoom is not None:
            axes.set(xlim=(x0, x1), ylim=(y0, y1))
        axes.locator_params(nbins=5)
        axes.ticklabel_format(useOffset=False, scilimits=(-4, 8))
        left_out = len(regions) + len(boundaries) - len(legend)
        canvas.key(legend, f"{left_out} more not listed" * bool(left_out))


def _mark_pairs(axes: Any, problem: Problem) -> None:
    """Two places that periodic sides make one get the same letter."""
    mesh, on_edges, partner = problem.mesh, problem.conditions.on_edges, problem.mesh.origin.partner
    edges = np.flatnonzero(on_edges.has("periodic") & (partner > np.arange(len(partner)))) if len(partner) else partner
    sides = mesh.boundary.where(mesh.boundary.row_of_edge)
    middles = mesh.points_on(sides, np.array([0.5]))[:, :, 0].T
    pairs = np.sort(on_edges.which[np.array([edges, partner[edges]])], axis=0).T
    for letter, pair in zip(ascii_uppercase, np.unique(pairs, axis=0), strict=False):
        own = edges[(pairs == pair).all(axis=1)]
        edge = own[length(middles[own] - np.quantile(middles[own], 0.3, axis=0)).argmin()]
        for x, y in middles[[edge, partner[edge]]]:
            axes.text(x, y, letter, ha="center", va="center", bbox={"boxstyle": "circle", "fc": "white"}, clip_on=False)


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
        given = problem.conditions.on_edges.given[problem.conditions.on_edges.which[edge]]
        if given.kind == "periodic":
            changes = {"jump": given.jump} if given.jump else {}
            condition = {"periodic with": given.other} | changes | ({"sign": -1} if given.sign < 0 else {})
        elif given.key == AXIS:
            condition = {"on the": "axis"}
        elif given.kind == "continuous":
            condition = {"u is": "continuous"}
        elif given.key.startswith("boundary."):
            condition = keys.boundary[given.name].model_dump(exclude_none=True)
        else:
            condition = {
                "dirichlet": (0 if keys.exact is None else "exact") if keys.dirichlet is None else keys.dirichlet
            }
        style: dict[str, Any] = {"color": f"C{tag}", "linewidth": 2.2}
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
