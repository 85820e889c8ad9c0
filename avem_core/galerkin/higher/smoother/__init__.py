"""CG's preconditioner at the higher orders: Gauss–Seidel sweeps around the multigrid of order 1.

A sweep improves a correction z, and keeps `rest`, the residual less Bz, up to date.
"""
