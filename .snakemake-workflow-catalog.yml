usage:
  mandatory-flags:
    desc: Install the avem package first. It brings the solver, Snakemake and `avem init`.
    flags: ""
  software-stack-deployment:
    conda: true
    singularity: false
    singularity+conda: false
  report: true
