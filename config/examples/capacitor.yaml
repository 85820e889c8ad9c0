# A coaxial capacitor in SI units, with 100 V on the inner conductor. Exact: a charge of 100 A 2π / ln(b/a) per metre.
problem:
  define: {a: 0.5e-3, b: 1.75e-3}
  mesh:
    shapes:
      - {circle: [0, 0, b], boundary: outer}
      - {circle: [0, 0, a], hole: true, boundary: inner}
  A: 8.85e-12
  boundary:
    inner: {dirichlet: 100}
    outer: {dirichlet: 0}
  quantities:
    charge: {flux: inner}
rtol: 1e-3
