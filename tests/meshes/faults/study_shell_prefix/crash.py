import os


def rule(solution, eta_squared, theta):
    os._exit(9)
