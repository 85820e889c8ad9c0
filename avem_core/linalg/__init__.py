"""Symmetric sparse systems: building them, multigrid, and conjugate gradients."""
