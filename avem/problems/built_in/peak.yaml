# The peak of Mitchell's NIST collection; alpha is its sharpness. Suits tol: 0.125.
mesh: {domain: square, h: 0.125}
define: {alpha: 1000}
exact: exp(-alpha*((x - 0.5)^2 + (y - 0.5)^2))
