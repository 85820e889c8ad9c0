"""The paper's element, of order 1. Its unknowns are the values at all nodes, and φ_i is the basis function of node i.

A function v of the space is linear on each edge, and is never evaluated inside an element. In its place stands the
linear polynomial Πv, which has the same mean gradient, and the same mean over the element's boundary. The
stabilization compares v with Iv, the linear polynomial that agrees with it at the three corners.
"""
