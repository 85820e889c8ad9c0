# The mild wave front of Mitchell's NIST collection. Suits tol: 0.25.
mesh: {domain: square, h: 0.125}
exact: atan(20*(sqrt((x + 0.05)^2 + (y + 0.05)^2) - 0.7))
