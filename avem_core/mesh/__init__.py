"""Meshes of triangles with hanging nodes: building, refining and searching them."""
