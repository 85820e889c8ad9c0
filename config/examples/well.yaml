# A pumping well, 0.15 m wide, in an aquifer of 4 km by 3 km at map coordinates. u is the head in metres.
problem:
  define:
    x0: 500000
    x1: 504000
    y0: 5400000
    y1: 5403000
    s: 0.15
    d: hypot(x - 502010.3, y - 5401507.7)
  mesh:
    shapes:
      - {rectangle: [x0, x1, y0, y1]}
    boundaries:
      west: {segment: [[x0, y0], [x0, y1]]}
      east: {segment: [[x1, y0], [x1, y1]]}
  A: 1e-5
  f: -1e-4 * exp(-d^2 / (2*s^2)) / (2*pi*s^2)
  boundary:
    west: {dirichlet: 105}
    east: {dirichlet: 100}
    default: {neumann: 0}
  quantities:
    head_1m: {value: [502011.3, 5401507.7]}
    head_10m: {value: [502020.3, 5401507.7]}
    head_100m: {value: [502110.3, 5401507.7]}
rtol: 1e-3
