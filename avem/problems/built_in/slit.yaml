# The singularity at the tip of a crack. Suits tol: 0.03125.
mesh: {domain: slit, h: 0.125}
exact: sqrt(r) * sin(phi/2)
f: 0
