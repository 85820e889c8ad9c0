"""The paper's element, of order 1."""
