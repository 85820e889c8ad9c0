"""Studies with AVEM: planning, tables and general figures, for the Snakemake workflow."""
