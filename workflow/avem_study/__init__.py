"""Studies with AVEM: planning, tables and general figures, for the Snakemake workflow.

Every module is internal, except `for_rules` and `for_scripts`, which serve the files that `avem init` copies.
"""
