"""Curves as the mesher needs them: to measure, to choose from and to cut."""

import numpy as np

from avem_core.mesh.curves import NO_CURVES, Curves
from avem_core.support.arrays import Bools, Floats, Ints, length


class Arcs(Curves):
    """A straight edge is an arc without a bulge."""

    def chosen(self, rows: Ints) -> "Arcs":
        return Arcs(*(array[rows] for array in self))

    def chords(self, points: Floats) -> Floats:
        return points[self.ends[:, 1]] - points[self.ends[:, 0]]

    def middles(self, points: Floats) -> Floats:
        return points[self.ends].mean(axis=1) + self.bulge

    def at(self, points: Floats, t: Floats) -> Floats:
        """The point of each at its parameter."""
        mixed = (2 * t * (1 - t))[:, None]
        place = (t[:, None] - 0.5) * self.chords(points) + mixed * (1 + self.weight[:, None]) * self.bulge
        return points[self.ends].mean(axis=1) + place / (1 + mixed * (self.weight[:, None] - 1))

    def nearest(self, points: Floats, places: Floats) -> Floats:
        """For each, the parameter at which it passes its place. Beyond its ends, that is outside (0, 1)."""
        t = np.full(len(places), 0.5)
        for _ in range(6):  # Gauss–Newton
            t = t.clip(0, 1)
            tangent = (self.at(points, t + 0.01) - self.at(points, t - 0.01)) / 0.02
            t += ((places - self.at(points, t)) * tangent).sum(axis=1) / length(tangent) ** 2
        return t

    @property
    def is_curved(self) -> Bools:
        return np.asarray(self.bulge.any(axis=1))

    def cut(self, points: Floats, arc: Ints, t: Floats, nodes: Ints) -> tuple["Arcs", Ints]:
        """Cut each `arc` at the parameter t in (0, 1), and write the cuts' places into points[nodes].

        Return the pieces of all arcs, and the arc that each is from.
        """
        n = len(self.ends)
        source, start = np.concatenate([np.arange(n), arc]), np.concatenate([np.zeros(n), t])
        order = np.lexsort([start, source])
        source, start, first = source[order], start[order], np.concatenate([self.ends[:, 0], nodes])[order]
        old, is_last = self.chosen(source), np.append(np.diff(source) > 0, True)
        end, second = np.where(is_last, 1, np.roll(start, -1)), np.where(is_last, old.ends[:, 1], np.roll(first, -1))
        half = old.chords(points) / 2

        def blossom(s: Floats, t: Floats) -> tuple[Floats, Floats]:
            mixed = s + t - 2 * s * t
            weight = 1 + mixed * (old.weight - 1)
            place = (s + t - 1)[:, None] * half + (mixed * (1 + old.weight))[:, None] * old.bulge
            return place / weight[:, None], weight

        (a, wa), (c, wc), (b, wb) = blossom(start, start), blossom(start, end), blossom(end, end)
        points[first[start > 0]] = (points[old.ends].mean(axis=1) + a)[start > 0]
        weight = wc / np.sqrt(wa * wb)
        bulge = (c - (a + b) / 2) * (old.is_curved * weight / (1 + weight))[:, None]
        bulge = np.where((end - start == 1)[:, None], old.bulge, bulge)
        return Arcs(np.column_stack([first, second]), bulge, weight), source


NO_ARCS = Arcs(*NO_CURVES)
