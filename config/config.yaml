# The shipped studies. Each is a target: snakemake --cores 2 gamma
# A list is an axis. Keys that are left out have the paper's values; see README.md in this folder.
studies:
  paper: {problem: paper, analysis: paper}
  gamma: {problem: paper, gamma: [0.1, 1, 10, 100, 1000]}
  Lambda: {problem: paper, Lambda: [0, 1, 2, 3, 10]}
  theta: {problem: paper, theta: [0.1, 0.3, 0.5, 0.7, 0.9]}
  omega: {problem: paper, omega: [0.125, 0.25, 0.5, 1]}
  datasets: {table: datasets.csv}
  vem_vs_fem: {table: vem_vs_fem.csv, analysis: vem_vs_fem}
  conventions:
    problem: paper
    diagonal: [rising, falling, checker_rising, checker_falling]
    analysis: conventions
  theory: {table: theory.csv, analysis: theory}
  order: {problem: paper, h: 0.5, table: order.csv, analysis: order}
  benchmarks: {table: benchmarks.csv, analysis: benchmarks}

# A case file stands for its problem.
problems:
  t4: examples/t4.yaml
  iso_10211_1: examples/iso_10211_1.yaml
  iso_10211_2: examples/iso_10211_2.yaml
  battery: examples/battery.yaml
  capacitor: examples/capacitor.yaml
  well: examples/well.yaml
  reaction_layer: examples/reaction_layer.yaml
