# The mild wave front of Mitchell's NIST collection; alpha is its sharpness. Suits tol: 0.25.
mesh: {domain: square, h: 0.125}
define: {alpha: 20}
exact: atan(alpha*(sqrt((x + 0.05)^2 + (y + 0.05)^2) - 0.7))
