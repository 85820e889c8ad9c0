"""The figures that the paper's section 10 publishes, and how we count the same things."""

import numpy as np

from avem import Result

PARAMETERS = {
    "gamma": 1,
    "Lambda": 10,
    "theta": 0.5,
    "omega": 1,
    "theta_data": 0.75**0.5,
    "eps0": 1,
    "tol": 0.125,
    "h": 0.125,
    "order": 1,
}
RULES = {"marking": "doerfler", "stabilization": "interpolant"}
MESHES = {"data_": "DATA's last mesh", "": "last mesh"}
_KINDS = ("nodes", "elements", "polygons", "quadrilaterals", "pentagons", "hexagons", "global index")
_COUNTS = {"data_": (5030, 9236, 730, 723, 2, 5, 2), "": (19676, 37244, 1920, 1908, 16, 4, 3)}
COUNTS = {f"{MESHES[p]}: {kind}": n for p in MESHES for kind, n in zip(_KINDS, _COUNTS[p], strict=True)} | {
    "most bisections between the two": 5,
    "last pass K": 3,
}
PEAK, CORNER, LOAD = (0.35, 0.65, 0.35, 0.65), (-0.01, 0.01, -0.01, 0.01), (-0.75, -0.25, -0.75, -0.25)
POLYGON_NOTE = (
    "The paper gives 1920 polygons for its last mesh; its quadrilaterals, pentagons and hexagons sum to 1928."
)


def bisections(result: Result) -> np.ndarray:
    """Between DATA's last mesh and each element of the last mesh."""
    return result["level"] - result["data_level"][result["ancestor"]]


def counts(result: Result) -> dict[str, int]:
    """Ours, under the keys of COUNTS."""
    ours = []
    for prefix in MESHES:
        sizes = result[prefix + "polygon_size"]
        ours += [len(result[prefix + "points"]), len(result[prefix + "level"]), len(sizes)]
        ours += [*((sizes == size).sum() for size in (4, 5, 6)), result[prefix + "node_index"].max()]
    return dict(zip(COUNTS, map(int, [*ours, bisections(result).max(), result["k"].max()]), strict=True))


def departures(result: Result) -> list[str]:
    """A warning for each way in which a run is not the paper's."""
    case = result.case | {"h": result.case["problem"]["mesh"]["h"]}
    changed = [key for key, value in PARAMETERS.items() if case[key] is None or not np.isclose(case[key], value)]
    if case["rtol"]:
        changed = [key for key in changed if key not in ("eps0", "tol")] + ["rtol"]
    changed = [f"no {key}" if case[key] is None else f"{key} = {case[key]:g}" for key in changed]
    changed += [f"budget = {case['budget']}"] if case.get("budget") else []
    changed += [f"{key} = {case[key]}" for key, rule in RULES.items() if case[key] != rule]
    notes = [f"This is not the paper's run: it has {', '.join(changed)}."] if changed else []
    return notes + ([] if result.status == "done" else [f"The run stopped early: {result.message}"])
