# snakemake --cores 2 --configfile config/examples/study.yaml
studies:
  stiffness: {problem: paper, gamma: [1, 10, 100], Lambda: [0, 2], tol: 0.25}
