# A unit load on the L-shape. Suits tol: 0.03125.
mesh: {domain: lshape, h: 0.125}
f: 1
