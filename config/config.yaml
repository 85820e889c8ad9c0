# The shipped studies. Each is a target: snakemake --cores 2 gamma
# A list is an axis. Keys that are left out have the paper's values; see README.md in this folder.
studies:
  paper:
    description: Does AVEM reproduce the experiment in the paper's section 10?
    problem: paper
    analysis: paper
    expected: expected/paper
  slopes:
    description: Do the estimators fall at the paper's rates, on its run taken on to a tolerance of 1/64?
    problem: paper
    tol: 1/64
    analysis: slopes
    expected: expected/slopes
  gamma:
    description: How does the paper's run depend on γ, the weight of the stabilization?
    problem: paper
    gamma: [0.1, 1, 10, 100, 1000]
    expected: expected/gamma
  Lambda:
    description: How does the paper's run depend on Λ, the limit on how deeply hanging nodes nest?
    problem: paper
    Lambda: [0, 1, 2, 3, 10]
    expected: expected/Lambda
  theta:
    description: How does the paper's run depend on θ, the share of η² that is marked?
    problem: paper
    theta: [0.1, 0.3, 0.5, 0.7, 0.9]
    expected: expected/theta
  omega:
    description: How does the paper's run depend on ω, the tolerance of DATA over that of GALERKIN?
    problem: paper
    omega: [0.125, 0.25, 0.5, 1]
    expected: expected/omega
  datasets:
    description: How does the method do on each built-in problem?
    table: datasets.csv
    expected: expected/datasets
  vem_vs_fem:
    description: What do hanging nodes gain over conforming and uniform refinement, at equal error?
    table: vem_vs_fem.csv
    analysis: vem_vs_fem
    expected: expected/vem_vs_fem
  conventions:
    description: How much do the paper's counts depend on what it leaves open, the diagonals and the maximum norm's points?
    problem: paper
    diagonal: [rising, falling, checker_rising, checker_falling]
    analysis: conventions
    expected: expected/conventions
  theory:
    description: Do measurements agree with the paper's theorems?
    table: theory.csv
    analysis: theory
    expected: expected/theory
  order:
    description: What does each order cost in unknowns and time, and what do hanging nodes gain there?
    problem: paper
    h: 0.5
    loop: two_step
    table: order.csv
    analysis: order
    expected: expected/order
  loops:
    description: How do the paper's two steps, the usual single loop and refining ahead compare, in unknowns and solves?
    problem: paper
    h: 0.5
    loop: [two_step, one_step, ahead]
    table: [{order: 1, rtol: 1/16}, {order: 3, rtol: 1/1024}]
    figures:
      unknowns: {x: n_dofs, y: energy_error, colour: loop, panels: order, log: xy}
      solves: {x: solve, y: energy_error, colour: loop, panels: order, log: y}
    expected: expected/loops
  estimators:
    description: How close to the true error are the residual estimator and gradient recovery?
    estimator: [residual, examples/recovery.py:recovery]
    h: 0.5
    loop: two_step
    table:
      - {problem: corner, order: 1, rtol: 1/64}
      - {problem: corner, order: 2, rtol: 1/1024}
      - {problem: kellogg, order: 1, rtol: 1/8}
      - {problem: kellogg, order: 2, rtol: 1/8}
    figures:
      effectivity: {x: n_dofs, y: effectivity, colour: estimator, panels: [problem, order], log: x, curves: {ideal: 1}}
    expected: expected/estimators
  eigenvalues:
    description: How fast does a loop of one's own find the L-shape's lowest eigenvalue, at each order?
    problem: drum
    loop: examples/eigenvalues.py:eigenvalues
    order: [1, 2, 3]
    budget: 3000
    figures:
      lowest: {x: n_dofs, y: abs(lambda_1 / 9.6397238440219 - 1), y_label: relative error of λ₁, log: xy}
    expected: expected/eigenvalues
  quasilinear:
    description: Does a loop of one's own keep the optimal rate when A depends on ∇u?
    problem: quasilinear
    loop: examples/quasilinear.py:quasilinear
    order: [1, 2, 3]
    budget: 3000
    expected: expected/quasilinear
  stabilizations:
    description: How much do the error and the share of the stabilization depend on its form, and on γ?
    problem: corner
    stabilization: [interpolant, examples/stabilizations.py:on_edges, examples/stabilizations.py:tangential]
    gamma: [0.1, 1, 10, 100]
    tol: 0.0625
    expected: expected/stabilizations
  composite:
    description: How well does Maxwell's formula give the conductivity of an array of fibres, with and without a contact?
    problem: [bonded, coated]
    define: {share: [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.75]}
    figures:
      conductivity:
        x: share
        y: conductivity
        x_label: share $\phi$ of the fibres
        y_label: effective conductivity $A_\mathrm{eff}$
        curves:
          Maxwell, bonded: (11 + 9*share) / (11 - 9*share)
          # With the contact, a fibre of the radius R conducts like 1/(1/10 + 1/(20 R)).
          Maxwell, coated: 2 / (1 - share * (18*sqrt(share/pi) - 1) / (22*sqrt(share/pi) + 1)) - 1
    expected: expected/composite
  benchmarks:
    description: How close is AVEM to published and reference values?
    table: benchmarks.csv
    analysis: benchmarks
    expected: expected/benchmarks

# A case file stands for its problem.
problems:
  drum: {mesh: {domain: lshape, h: 0.25}}
  quasilinear: examples/quasilinear.yaml
  bonded: examples/composite.yaml
  coated: {base: bonded, boundary: {coat: {contact: 20}}}
  t4: examples/t4.yaml
  iso_10211_1: examples/iso_10211_1.yaml
  iso_10211_2: examples/iso_10211_2.yaml
  battery: examples/battery.yaml
  capacitor: examples/capacitor.yaml
  well: examples/well.yaml
  reaction_layer: examples/reaction_layer.yaml
  siam: examples/siam.yaml
  fibre: examples/fibre.yaml
  stripline: examples/stripline.yaml
  cylinder: examples/cylinder.yaml
