"""The cases and the studies whose results the releases recorded. Each release adds its own, and none changes."""

MIXED = {
    "mesh": {"domain": "rectangle", "bounds": [0, 2, 0, 1], "h": 0.25, "diagonal": "checker_falling"},
    "A": [["2 + x", 0.5], [0.5, 1]],
    "c": "y",
    "exact": "exp(x)*sin(2*y)",
    "boundary": {"top": {"neumann": "exact"}, "right": {"robin": {"alpha": "1 + y", "g": "exact"}}},
}
INSULATED = {side: {"neumann": 0} for side in ("left", "right", "top", "bottom")}
NARROW_PEAK = "exp(-1e5*((x - 0.51)^2 + (y - 0.117)^2))"
HEAT = {
    "mesh": {"file": "config/examples/two_materials.msh"},
    "A": {"steel": 50, "foam": 0.5},
    "f": {"steel": 0, "foam": "2000*exp(-60*((x - 1.5)^2 + (y - 0.6)^2))"},
    "boundary": {"hot": {"dirichlet": 80}, "walls": {"neumann": 0}, "cold": {"robin": {"alpha": 5, "g": 100}}},
}
FIRST_CASES = {
    "paper": {"problem": "paper"},
    "paper, direct": {"problem": "paper", "solver": "direct", "gamma": 10, "Lambda": 1, "tol": 0.25},
    "paper, every key": {"problem": "paper", "theta": 0.3, "omega": 0.5, "theta_data": 0.5, "eps0": 2, "tol": 0.5},
    "paper, stopped": {"problem": "paper", "max_elements": 2300},
    **{name: {"problem": name, "tol": 0.0625} for name in ("lshape", "corner", "slit", "anisotropic")},
    **{name: {"problem": name, "tol": 0.5} for name in ("kellogg", "peak", "wavefront")},
    "mixed": {"problem": MIXED, "eps0": 4, "tol": 1},
    "floating": {"problem": {"mesh": {"domain": "square"}, "c": 2, "f": "9*x", "boundary": INSULATED}, "tol": 0.05},
    "unseen": {
        "problem": {"mesh": {"domain": "square"}, "exact": NARROW_PEAK},
        "tol": 1,
    },
    "heat": {"problem": HEAT, "eps0": 16, "tol": 2},
}
QUANTITIES = {"probe": {"value": [0.6, 0.2]}, "out": {"flux": "left"}, "top": {"mean": "top"}, "e": {"energy": "all"}}
# No coefficient is a polynomial, whose ζ would be rounding alone.
VARYING = MIXED | {"A": [["2 + sin(3*x)", 0.5], [0.5, 1]], "c": "sin(y)"}
MEASURED = VARYING | {"quantities": QUANTITIES}
COOLED = {"mesh": {"domain": "lshape", "h": 0.5}, "A": "2 + sin(x*y)", "c": "1 + x", "f": "9*exp(x)"}
COOLED |= {"boundary": {"top": {"robin": {"alpha": "2 + x", "g": "x"}}, "default": {"neumann": "y"}}}
SECOND_CASES = {
    **{f"paper, order {k}": {"problem": "paper", "order": k, "tol": 2.0 ** (-2 * k)} for k in range(2, 7)},
    **{f"mixed, rtol, order {k}": {"problem": VARYING, "order": k, "rtol": 0.1**k} for k in (1, 2, 4)},
    **{f"floating, rtol, order {k}": {"problem": COOLED, "order": k, "rtol": 0.1**k} for k in (1, 3)},
    **{f"quantities, order {k}": {"problem": MEASURED, "order": k, "tol": 0.3**k} for k in (1, 2)},
    **{
        f"projection, order {k}": {"problem": "corner", "order": k, "tol": 0.1**k, "stabilization": "projection"}
        for k in (1, 3)
    },
    "kellogg, rtol": {"problem": "kellogg", "rtol": 0.2, "order": 2, "solver": "direct", "gamma": 5},
    "maximum": {"problem": "corner", "marking": "maximum", "order": 2, "tol": 0.01},
    "unseen, rtol": {"problem": {"mesh": {"domain": "square"}, "f": NARROW_PEAK}, "rtol": 0.02},
    "t4": {"problem": "config/examples/t4.yaml"},
    "jump": {"problem": "config/examples/iso_10211_1.yaml"},
}
CASES = FIRST_CASES | SECOND_CASES

FIRST_STUDY = """
problems: {own: {mesh: {domain: square}, A: 2 + x, exact: sin(x + y)}}
max_runs: 10
studies:
  grid: {problem: [corner, own], gamma: [1, 10], h: 0.25, diagonal: falling, tol: 0.25}
"""
SECOND_STUDY = """
problems:
  own: {base: corner, define: {a: 2}, A: a, quantities: {total: {integral: all}}}
x_axis: unknowns
studies:
  grid: {problem: own, order: [1, 3], marking: [doerfler, maximum], define: {a: 3}, h: 0.5, rtol: 0.03}
"""

# Runs that are stored whole.
SHAPES = [{"circle": [0, 0, 1]}, {"circle": [0, 0, 0.6], "region": "core"}, {"circle": [0, 0, 0.3], "hole": True}]
CURVED = {"mesh": {"shapes": SHAPES}, "A": {"core": 10, "default": 1}, "f": "1 + x"}

THIRD_STUDY = """
problems:
  disc:
    mesh: {shapes: [{circle: [0, 0, 1]}]}
    define: {a: 1}
    A: a
    f: 4
    quantities: {top: {max: all}, total: {integral: all}}
studies:
  grid: {problem: disc, order: [1, 2], define: {a: [1, 2]}, loop: one_step, rtol: 0.1}
"""
CURVED_QUANTITIES = {"top": {"max": "all"}, "core": {"mean": "core"}, "twice": {"formula": "2*core", "rtol": 1e-2}}
WITH_BARS = {"problem": CURVED | {"quantities": CURVED_QUANTITIES}, "order": 2}
