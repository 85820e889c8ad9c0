"""The virtual element of order k ≥ 2. docs/orders.md defines it.

On an edge, v is its linear part plus k − 1 bubbles φ_j = ∫ℓ_j, the integrals of Legendre's polynomials. Expand v in the
same way on a whole side with hanging nodes: the first k − 1 bubbles are those of Iv, and the next is all that Gv sees
of v − Iv. So Iv and Gv depend on one fixed set of *modes*, wherever the nodes hang: three corners, k bubbles on each
side, and the inner bubbles. Mode 0 stands for the load, and always has the value −1.
"""
