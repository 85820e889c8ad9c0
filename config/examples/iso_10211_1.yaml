# ISO 10211, case 1: half of a square column, with 20 °C on top and 0 °C on its other faces. The values jump at (0, 8).
# Exact: the sum over odd n of 80/(nπ) sin(nπx/8) sinh(nπy/8)/sinh(nπ).
problem:
  mesh:
    shapes:
      - {rectangle: [0, 4, 0, 8]}
    boundaries:
      top: {segment: [[0, 8], [4, 8]]}
      symmetry: {segment: [[4, 0], [4, 8]]}
  boundary:
    top: {dirichlet: 20}
    symmetry: {neumann: 0}
    default: {dirichlet: 0}
  quantities:
    near_jump: {value: [1, 7]}
    centre: {value: [4, 4]}
rtol: 1e-3
