"""Boundary value problems: their data, boundary conditions and checks."""
