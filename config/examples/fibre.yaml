# One cell of a square array of fibres that conduct ten times better than the matrix. Under a unit difference in
# temperature, the flux is the effective conductivity. Rayleigh's multipole series gives 2.4290421921769.
problem:
  mesh:
    shapes:
      - {rectangle: [0, 1, 0, 1], region: matrix}
      - {circle: [0.5, 0.5, 0.4], region: fibre}
    boundaries:
      left: {segment: [[0, 0], [0, 1]]}
      right: {segment: [[1, 0], [1, 1]]}
  A: {matrix: 1, fibre: 10}
  boundary:
    left: {dirichlet: 0}
    right: {dirichlet: 1}
    default: {neumann: 0}
  quantities:
    conductivity: {flux: right, rtol: 1e-8}
