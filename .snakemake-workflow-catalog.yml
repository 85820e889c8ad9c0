usage:
  mandatory-flags:
    desc: Install the avem package with pip first, and call the Snakemake that it brings. Jobs run in that environment.
    flags: ""
  software-stack-deployment:
    conda: false
    singularity: false
    singularity+conda: false
  report: true
