# The singularity of a re-entrant corner. Suits tol: 0.03125.
mesh: {domain: lshape, h: 0.125}
exact: r^(2/3) * sin(2*phi/3)
f: 0
