"""The modules of GALERKIN: the element, SOLVE, ESTIMATE and MARK."""
