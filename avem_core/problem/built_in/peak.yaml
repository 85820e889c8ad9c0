# The peak of Mitchell's NIST collection, with alpha = 1000. Suits tol: 0.125.
mesh: {domain: square, h: 0.125}
exact: exp(-1000*((x - 0.5)^2 + (y - 0.5)^2))
