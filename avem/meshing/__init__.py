"""First meshes, from built-in domains, files and arrays."""
