"""The config's JSON schema. `python -m avem_study.planning.schema` prints it."""

import json
from typing import Any

from avem.inputs.case import TOLERANCES, Method
from avem.inputs.grids.keys import GridKeys
from avem.inputs.mesh_keys import MeshKeys
from avem.inputs.problem_keys import ProblemKeys, QuantityKeys

from .figure_keys import FigureKeys
from .outputs import ANALYSES
from .sample import Sample
from .settings import MAX_RUNS, MESH_KEYS, X_AXES


def json_schema() -> dict[str, Any]:
    """For editors and the workflow catalog. The checks themselves use the models that this is made from."""
    problem = ProblemKeys.model_json_schema()
    definitions = problem.pop("$defs")
    del problem["required"]  # a base may bring the mesh
    problem["properties"]["mesh"] = mesh = MeshKeys.model_json_schema()
    definitions |= mesh.pop("$defs")
    for key, model in (("grids", GridKeys), ("quantities", QuantityKeys)):
        problem["properties"][key]["additionalProperties"] = model.model_json_schema()
    values = {key: mesh["properties"][key] for key in MESH_KEYS} | Method.model_json_schema()["properties"]
    for key in TOLERANCES:  # they are never null
        values[key] = values[key].pop("anyOf")[0] | {name: item for name, item in values[key].items() if item}
    for key in ("order", "max_elements", "loop"):  # they follow other keys
        del values[key]["default"]
    values["problem"] = {"description": "A built-in problem, or one under `problems`", "type": ["string", "object"]}
    for value in values.values():
        if value.get("type") in ("number", "integer"):
            value["type"] = [value["type"], "string"]  # 1e-3 and 1/32 are text to most YAML readers
    definitions |= values
    axes = {
        key: {"description": value["description"], "anyOf": [one, {"type": "array", "items": one}]}
        | ({"default": value["default"]} if "default" in value else {})
        for key, value in values.items()
        for one in [{"$ref": f"#/$defs/{key}"}]
    }
    axes["columns"] = values["columns"]  # it takes no list
    number = {"type": ["number", "string"]}
    constant = {"anyOf": [number, {"type": "array", "items": number}]}
    axes["define"] = {
        "description": "Values for the problem's constants",
        "type": "object",
        "additionalProperties": constant,
    }
    axes["x_axis"] = {"description": "What the figures measure cost by", "enum": list(X_AXES), "default": X_AXES[0]}
    axes["style"] = {"description": "A file with matplotlib's settings for the figures", "type": "string"}
    axes["width"] = {"description": "Of each figure, in inches"} | number
    study = axes | {"table": {"type": ["string", "array"]}, "analysis": {"enum": list(ANALYSES)}}
    sample = Sample.model_json_schema()
    definitions |= sample.pop("$defs")
    figure = FigureKeys.model_json_schema()
    figure["properties"]["color"] = figure["properties"]["colour"]
    study |= {
        "sample": sample,
        "figures": {"type": "object", "additionalProperties": figure, "description": "Figures of your own, by name"},
        "description": {"type": "string", "description": "The question that the study answers, for its page"},
        "expected": {"type": "string", "description": "A folder with an earlier summary.csv, to compare with"},
    }
    case_file = {"type": "string", "pattern": r"\.ya?ml$", "description": "A case file, for its problem"}
    closed = {"type": "object", "additionalProperties": False}
    properties = {
        "studies": {"type": "object", "additionalProperties": closed | {"properties": study}},
        "problems": {"type": "object", "additionalProperties": {"anyOf": [problem, case_file]}},
        "max_runs": {"type": "integer", "default": MAX_RUNS, "description": "The largest study that is accepted"},
    }
    draft = "https://json-schema.org/draft/2020-12/schema"
    # The top level is open, for the keys of a user's own rules.
    properties |= axes
    return {"$schema": draft, "type": "object", "properties": properties, "$defs": definitions}


if __name__ == "__main__":
    print(json.dumps(json_schema(), indent=1))
