# Problem 10 of SIAM's 100-digit challenge: the chance that a random walk from the centre of a 10 × 1 rectangle first
# hits one of its ends. Published: 3.8375879792512261e-7.
problem:
  mesh:
    shapes:
      - {rectangle: [-5, 5, -0.5, 0.5]}
    boundaries:
      left: {segment: [[-5, -0.5], [-5, 0.5]]}
      right: {segment: [[5, -0.5], [5, 0.5]]}
  boundary:
    left: {dirichlet: 1}
    right: {dirichlet: 1}
    default: {dirichlet: 0}
  quantities:
    chance: {value: [0, 0], rtol: 1e-6}
