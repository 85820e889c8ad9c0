"""The preconditioner of the higher orders."""
