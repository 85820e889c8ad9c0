# The experiment in the paper's section 10. Suits tol: 0.125.
mesh: {domain: lshape, h: 0.125}
A: 1 + exp(-50*((x + 0.5)^2 + (y + 0.5)^2)) + exp(-50*((x + 0.5)^2 + (y - 0.5)^2))
c: 1 + exp(-50*((x + 0.5)^2 + y^2)) + exp(-50*(x^2 + (y - 0.5)^2))
exact: r^(2/3) * sin(2*phi/3) + exp(-1000*((x - 0.5)^2 + (y - 0.5)^2))
