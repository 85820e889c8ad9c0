"""Lines that follow a field of pixels. They advance by one pixel, so they cannot step over a wall."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Places = NDArray[Any]  # column + i row, in pixels
SEEDS = 1000
GAP = 1.3  # the most that a seed may be from a line, over the distance between seeds


def field_lines(field: Places) -> list[Places]:
    """Whole lines, each along the field. They end where it is NaN or 0, and where it turns back."""
    is_open = np.abs(field) > 0
    spacing = max(1, round(np.sqrt(is_open.sum() / SEEDS)))
    seeds = (np.argwhere(is_open[spacing // 2 :: spacing, spacing // 2 :: spacing]) * spacing + spacing // 2) @ [1j, 1]
    headings = np.divide(field, np.abs(field), out=np.zeros_like(field), where=is_open)
    paths = np.concatenate([_followed(-headings, seeds)[:0:-1], _followed(headings, seeds)])

    lines, distance = [], np.full(len(seeds), np.inf)
    seed = len(seeds) // 2
    while distance.max(initial=0) > GAP * spacing:  # the seed that is farthest from all lines starts the next
        line = paths[:, seed][np.isfinite(paths[:, seed])]
        lines.append(line)
        distance = np.minimum(distance, np.abs(seeds[:, None] - line[:: 1 + spacing // 4]).min(axis=1))
        seed = int(distance.argmax())
    return [line for line in lines if len(line) > spacing]


def _followed(headings: Places, seeds: Places) -> Places:
    """A row for each step of the midpoint rule, with NaN for the lines that have ended."""
    framed = np.pad(headings, 2)

    def heading_at(places: Places) -> Places:
        return framed[(places.imag + 2.5).astype(int), (places.real + 2.5).astype(int)]

    rows: list[Places] = []
    going, places = np.arange(len(seeds)), seeds
    while len(rows) < 2 * sum(headings.shape) and (len(going) or not rows):
        rows.append(np.full(len(seeds), np.nan, complex))
        rows[-1][going] = places
        step = heading_at(places + heading_at(places) / 2)
        goes_on = (heading_at(places + step) * step.conj()).real > 0
        going, places = going[goes_on], (places + step)[goes_on]
    return np.array(rows)
