"""The modules of GALERKIN: SOLVE, ESTIMATE and MARK.

SOLVE brings together a space, an operator and a load. linear/ has these for order 1, and higher/ for the other orders.
"""
