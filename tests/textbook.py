"""The element of order k straight from its definition: point values, moments, monomials and dense matrices."""

import numpy as np
from helpers import outlines, signed_area
from numpy.polynomial.legendre import Legendre, leggauss, legvander

T, W = (leggauss(12)[0] + 1) / 2, leggauss(12)[1] / 2


class Element:
    """Its unknowns are the values at the Gauss–Lobatto points of its edges, and then its inner moments."""

    def __init__(self, mesh, corners, nodes, k, by_projection):
        self.k, self.nodes, self.corners = k, nodes, mesh.points[corners]
        (a, b, c), self.area = self.corners, signed_area(self.corners)
        self.to_reference = np.linalg.inv([b - a, c - a])
        self.x = (a + T[:, None, None] * (b - a + T[:, None] * (c - b))).reshape(-1, 2)
        self.w = 2 * self.area * np.outer(T * W, W).ravel()
        lobatto = (np.r_[-1, Legendre.basis(k).deriv().roots(), 1] + 1) / 2
        lagrange = legvander(2 * T - 1, k) @ np.linalg.inv(legvander(2 * lobatto - 1, k))
        starts, ends, n = mesh.points[nodes], mesh.points[np.roll(nodes, -1)], k * len(nodes)
        self.points = (starts[:, None] + lobatto[:-1, None] * (ends - starts)[:, None]).reshape(-1, 2)
        inner = self.monomials(self.x, k - 3)
        pick = np.eye(n + inner.shape[1])
        self.edges = [  # points, the outward normal times the length, and v at the points
            (p + T[:, None] * (q - p), (q - p)[::-1] * [1, -1], lagrange @ pick[(k * i + np.arange(k + 1)) % n])
            for i, (p, q) in enumerate(zip(starts, ends, strict=True))
        ]
        first = [nodes.index(corner) for corner in corners] + [len(nodes)]
        left = [self.monomials(self.corners, k), inner.T * self.w / self.area @ self.monomials(self.x, k)]
        right = [pick[k * np.array(first[:3])], pick[n:]]
        for side in range(3):
            p, along = self.corners[side], self.corners[(side + 1) % 3] - self.corners[side]
            tests = [
                (legvander(2 * (x - p) @ along / (along @ along) - 1, k - 2).T * W * np.hypot(*nu), x, v)
                for x, nu, v in self.edges[first[side] : first[side + 1]]
            ]
            left.append(sum(test @ self.monomials(x, k) for test, x, _ in tests))
            right.append(sum(test @ v for test, _, v in tests))
        self.I = np.linalg.solve(np.vstack(left), np.vstack(right))
        q, slopes = self.monomials(self.x, k - 1), self.slopes(self.x, k - 1)
        self.mass = q.T * self.w @ q
        inside = slopes.swapaxes(1, 2) * self.w @ self.value(self.x)
        around = sum(nu[:, None, None] * (self.monomials(x, k - 1).T * W @ v) for x, nu, v in self.edges)
        self.G = np.linalg.solve(self.mass, around - inside)
        self.defect = pick[:n] - self.value(self.points)
        if by_projection:  # ∫ ∇Πv·∇p = ∫ Gv·∇p, and the mean over the boundary in place of p = 1
            slopes = self.slopes(self.x, k)
            left, right = ((slopes.swapaxes(1, 2) * self.w @ other).sum(axis=0) for other in (slopes, q @ self.G))
            left[0] = sum(np.hypot(*nu) * W @ self.monomials(x, k) for x, nu, _ in self.edges)
            right[0] = sum(np.hypot(*nu) * W @ v for _, nu, v in self.edges)
            self.defect = pick[:n] - self.monomials(self.points, k) @ np.linalg.solve(left, right)

    def monomials(self, x, degree):
        s, t = ((x - self.corners.mean(axis=0)) @ self.to_reference * 2).T
        return np.array([s**i * t**j for i in range(degree + 1) for j in range(degree + 1 - i)]).reshape(-1, len(x)).T

    def slopes(self, x, degree):
        return np.array([self.monomials(x + 1e-30j * step, degree).imag / 1e-30 for step in np.eye(2)])

    def value(self, x):
        return self.monomials(x, self.k) @ self.I

    def flux(self, A, x):
        return np.einsum("abq,bqi->aqi", A(*x.T), self.monomials(x, self.k - 1) @ self.G)


def solve(mesh, k, gamma, A, c, f, g, robin=None, by_projection=False):
    """u at the nodes, η²(E), S and ∫Iu. The data are polynomials. `robin` gives α and g on the sides with x = 0."""
    elements = [
        Element(mesh, *pair, k, by_projection) for pair in zip(mesh.triangles.tolist(), outlines(mesh), strict=True)
    ]
    number, owners = {}, {}
    for e, E in enumerate(elements):
        E.pairs, keys = list(zip(E.nodes, E.nodes[1:] + E.nodes[:1], strict=True)), []
        for (a, b), edge in zip(E.pairs, E.edges, strict=True):
            keys += [a, *((a, b, j) if a < b else (b, a, k - j) for j in range(1, k))]
            owners[a, b] = E, edge
        keys += [("inner", e, j) for j in range((k - 1) * (k - 2) // 2)]
        E.own = np.array([number.setdefault(key, len(number)) for key in keys])
    matrix, load, u = np.zeros((len(number),) * 2), np.zeros(len(number)), np.full(len(number), np.nan)
    for E in elements:
        v, gradient = E.value(E.x), E.monomials(E.x, k - 1) @ E.G
        local = (gradient.swapaxes(1, 2) * E.w @ E.flux(A, E.x)).sum(axis=0) + v.T * E.w * c(*E.x.T) @ v
        load[E.own] += E.w * f(*E.x.T) @ v
        for i, ((a, b), (x, nu, trace)) in enumerate(zip(E.pairs, E.edges, strict=True)):
            if (b, a) not in owners and robin and not x[:, 0].any():
                local += np.hypot(*nu) * trace.T * W * robin(*x.T)[0] @ trace
                load[E.own] += np.hypot(*nu) * W * robin(*x.T)[1] @ trace
            elif (b, a) not in owners:
                on_edge = (k * i + np.arange(k + 1)) % len(E.points)
                u[E.own[on_edge]] = g(*E.points[on_edge].T)
        matrix[np.ix_(E.own, E.own)] += local + gamma * E.defect.T @ E.defect
    free = np.isnan(u)
    u[free] = np.linalg.solve(matrix[free][:, free], (load - matrix @ np.nan_to_num(u))[free])

    def indicator(E):
        h, flux = E.area**0.5 / k, E.flux(A, E.x) @ u[E.own]
        divergence = sum(E.flux(A, E.x + 1e-30j * np.eye(2)[a])[a].imag / 1e-30 for a in range(2)) @ u[E.own]
        total = h * h * E.w @ (f(*E.x.T) - c(*E.x.T) * (E.value(E.x) @ u[E.own]) + divergence) ** 2
        for (a, b), (x, nu, trace) in zip(E.pairs, E.edges, strict=True):
            outflow = nu @ (E.flux(A, x) @ u[E.own]) / np.hypot(*nu)
            if (b, a) in owners:
                other = owners[b, a][0]
                jump = outflow - nu @ (other.flux(A, x) @ u[other.own]) / np.hypot(*nu)
                total += h / 2 * np.hypot(*nu) * W @ jump**2
            elif robin and not x[:, 0].any():
                total += h * np.hypot(*nu) * W @ (robin(*x.T)[1] - robin(*x.T)[0] * (trace @ u[E.own]) - outflow) ** 2
        q = E.monomials(E.x, k - 1)
        outside = flux.T - q @ np.linalg.solve(E.mass, q.T * E.w @ flux.T)
        return total + (len(E.nodes) > 3) * (E.w @ outside**2).sum()

    stabilization = sum(((E.defect @ u[E.own]) ** 2).sum() for E in elements)
    integral = sum(E.w @ E.value(E.x) @ u[E.own] for E in elements)
    return u[[number[node] for node in range(mesh.n_vertices)]], [*map(indicator, elements)], stabilization, integral
