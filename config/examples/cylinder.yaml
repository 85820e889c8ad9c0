# NAFEMS' axisymmetric cylinder: heat enters a band of the inner wall, whose rest is insulated. The other sides are at
# 273.15 K. Published: 332.97 K at a radius and a height of 0.04.
problem:
  symmetry: axial
  mesh:
    shapes:
      - {polygon: [[0.02, 0], [0.1, 0], [0.1, 0.14], [0.02, 0.14], [0.02, 0.1], [0.02, 0.04]]}
    boundaries:
      band: {segment: [[0.02, 0.04], [0.02, 0.1]]}
      below: {segment: [[0.02, 0], [0.02, 0.04]]}
      above: {segment: [[0.02, 0.1], [0.02, 0.14]]}
  A: 52
  boundary:
    band: {neumann: 5e5}
    below: {neumann: 0}
    above: {neumann: 0}
    default: {dirichlet: 273.15}
  quantities:
    temperature: {value: [0.04, 0.04], rtol: 1e-7}
