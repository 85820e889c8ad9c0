"""Meshes of triangles with hanging nodes: connecting, refining and searching them."""
