"""Grids: coefficients that are constant on the cells of a raster."""
