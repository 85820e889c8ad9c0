"""The tables and figures of the shipped studies, for the key `analysis`."""
