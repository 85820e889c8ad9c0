# The loop replaces A, which stands here only so that f can be derived from the exact solution.
problem:
  mesh: {domain: square, h: 0.25}
  define:
    ux: 4*pi * cos(pi*x) * sin(pi*y)
    uy: 4*pi * sin(pi*x) * cos(pi*y)
  A: 2 + 1/(1 + ux^2 + uy^2)
  exact: 4 * sin(pi*x) * sin(pi*y)
loop: quasilinear.py:quasilinear
order: 2
budget: 10000
