"""What runs inside Snakemake, behind the rules."""
