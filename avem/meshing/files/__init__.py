"""Mesh files. What bears on the geometry or the names is read right, or refused by name."""
