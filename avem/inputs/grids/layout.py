"""Whether all numbers of a table are cells. They might be labels, or the coordinates in a list of points."""

import re

import numpy as np

from avem_core.support.arrays import Floats
from avem_core.support.errors import InputError

from ..keys import Bounds

ROUNDED = 0.03  # of a step between labels: how far they may be off, as 0.17, 0.5 and 0.83 are
_AXES = ({"x", "y"}, {"lon", "lat"}, {"longitude", "latitude"}, {"easting", "northing"}, {"i", "j"}, {"row", "col"})


def check_no_points(values: Floats, headings: list[str], bounds: Bounds) -> None:
    words = {re.split(r"[\W_]", heading.lower())[0] for heading in headings}
    is_named = 3 <= len(headings) <= 8 and any(pair <= words for pair in _AXES)
    pairs = [values[:, k : k + 2] for k in (0, 1) if k + 2 < values.shape[1] <= len(values)]  # an index may come first
    if is_named or any(_is_lattice(pair) or (values.shape[1] < 5 and _is_scatter(pair, bounds)) for pair in pairs):
        where = "columns"
    elif len(values) == 3 and _is_lattice(values[:2].T):
        where = "rows"
    else:
        return
    raise InputError(
        f"it looks like a list of points, with their places in its first {where}. Give a row of numbers for each row "
        "of cells, or save it as netCDF or an ESRI ASCII grid. If each number is a cell, add `labels: none`."
    )


def _is_lattice(points: Floats) -> bool:
    """Whether no point repeats, and they fill a lattice, or most of a large one."""
    nx, ny = (len(np.unique(column)) for column in points.T)
    is_full = len(points) == nx * ny or len(points) >= max(12, nx * ny / 3)
    return min(nx, ny) > 1 and is_full and len(np.unique(points, axis=0)) == len(points)


def _is_scatter(points: Floats, bounds: Bounds) -> bool:
    """Whether there are many, and they spread over the bounds."""
    low, high = np.reshape(bounds, (2, 2)).T
    shares = [(pair - low) / (high - low) for pair in (points, points[:, ::-1])]
    is_spread = any((np.abs(share - 0.5) < 0.6).all() and (np.ptp(share, axis=0) > 0.5).all() for share in shares)
    return len(points) >= 8 and is_spread and len(np.unique(points, axis=0)) == len(points)


def check_no_labels(values: Floats, bounds: Bounds, has_headings: bool) -> None:
    x, y = bounds[:2], bounds[2:]
    if not has_headings and _are_labels(values[:, 1:], x, y) and _are_labels(values[1:].T, y, x):
        found, key = "row and column look", "both"
    elif not has_headings and _are_labels(values, x, y):
        found, key = f"row, {_start(values[0])}, looks", "columns"
    elif _are_labels(values.T, y, x):
        found, key = f"column, {_start(values[:, 0])}, looks", "rows"
    else:
        return
    raise InputError(
        f"its first {found} like labels. If so, add `labels: {key}`. If each number is a cell, add `labels: none`."
    )


def _start(line: Floats) -> str:
    return " ".join([f"{value:g}" for value in line[:4]] + ["..."] * (len(line) > 4))


def _are_labels(lines: Floats, along: tuple[float, float], across: tuple[float, float]) -> bool:
    """Whether the first line counts or measures the cells, and does not just continue the others."""
    if min(lines.shape) < 2 or not np.isfinite(first := lines[0]).all():
        return False
    n, width = len(first), (along[1] - along[0]) / len(first)
    if np.abs(np.sort(first) - along[0] - width * (np.arange(n) + 0.5)).max() <= ROUNDED * width and _is_even(first):
        return True  # the cells' centres
    is_square_without = np.isclose(width * (len(lines) - 1), across[1] - across[0])
    if n == 2:
        return bool(is_square_without and first.tolist() in ([0, 1], [1, 2]))
    if (first == np.arange(n)).all() or (is_square_without and _is_even(first)):
        return True
    trends = [lines[1], *(2 * lines[1] - third for third in lines[2:3])]
    continues = any(np.ptp(first - trend) <= np.ptp(first) / 4 for trend in trends)
    return not continues and (_is_even(first) or (n > 4 and _are_places(first, along)))


def _is_even(line: Floats) -> bool:
    step = (line[-1] - line[0]) / (len(line) - 1)
    return bool(step and np.abs(line - line[0] - step * np.arange(len(line))).max() <= ROUNDED * abs(step))


def _are_places(line: Floats, ends: tuple[float, float]) -> bool:
    """Whether it runs one way, between the ends and over half of their distance."""
    steps = np.diff(line)
    is_inside = ends[0] <= line.min() <= line.max() <= ends[1] and np.ptp(line) >= (ends[1] - ends[0]) / 2
    return bool(is_inside and ((steps > 0).all() or (steps < 0).all()))


def check_order(of_rows: Floats, of_columns: Floats, bounds: Bounds) -> None:
    """Labels that are coordinates must agree with how the cells are laid out: evenly, and from the top left."""
    for labels, what, ends, way in ((of_rows, "rows", bounds[2:], -1), (of_columns, "columns", bounds[:2], 1)):
        if len(labels) < 2 or (labels[0] in (0, 1) and (np.diff(labels) == 1).all()) or not _are_places(labels, ends):
            continue
        if not _is_even(labels):
            raise InputError(
                f"the labels of its {what} are uneven, but the cells of a CSV file have one size. Save it as netCDF "
                "with these coordinates. If they are none, remove the labels."
            )
        if way * (labels[1] - labels[0]) < 0:
            raise InputError(
                f"the labels of its {what} run {_start(labels)}, but a grid starts at the top left. If they are "
                f"coordinates, reverse the {what}. If not, remove the labels."
            )
