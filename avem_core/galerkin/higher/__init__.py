"""The virtual element of order k ≥ 2. docs/reference/orders.md defines it, and docs/guides/tour.md explains it.

A function v of the space is of degree k on each edge, and is never evaluated inside an element. Two polynomials stand
for it: Iv of degree k for its values, and Gv of degree k − 1 for its gradient. Both depend on v only through a fixed
list of numbers, its *modes*, wherever the nodes hang. So one set of tables serves all elements.

    reference.py   the modes, and the tables on the reference triangle
    space.py       the unknowns, and a guess for them from a coarser mesh
    modes.py       from an element's unknowns to its modes, and to v − Iv
    element.py     an element's matrix
    records.py     where that is kept from mesh to mesh; matrices.py multiplies by it
    inner.py       the load, and the way back from the unknowns to Iu and Gu
    whole.py       matrices on all unknowns, with no elimination, for ASSEMBLE
    operator.py    puts these together; smoother/ is its preconditioner
    estimator.py   η²(E), with its parts in residual.py and flux.py
"""
