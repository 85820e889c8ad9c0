"""Symmetric sparse systems, with no knowledge of an element: building them, CG, multigrid and factorization."""
