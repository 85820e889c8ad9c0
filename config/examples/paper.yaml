# avem run config/examples/paper.yaml --out results/example
problem: paper
