"""What a release is held to. To record one, run this file with that release first on PYTHONPATH, and name a folder."""

import inspect
import io
import json
import lzma
import shutil
import subprocess
import sys
import tarfile
import tempfile
from contextlib import chdir
from pathlib import Path

import numpy as np
import recorded

import avem_core
from avem_core import load, solve, toolkit
from avem_core.cli import main
from avem_study import for_rules, for_scripts


def figures(case):
    """Call it in a folder made by `avem init`."""
    result = solve(**case, progress=False)
    history = result.history.drop(columns="seconds")
    notices = [notice for notice in result.notices if "error bar" not in notice]  # which no release had
    return {"status": result.status, "notices": len(notices), **history.to_dict("list")}


def arguments(function):
    """Names in order, with their defaults."""
    parameters = inspect.signature(function).parameters.values()
    return [f"{p.name}" + ("" if p.default is p.empty else f"={p.default!r}") for p in parameters]


def signatures():
    """The functions and classes of the modules that promise their names, and the classes' public methods."""
    names = {name: getattr(avem_core, name) for name in avem_core.__all__}
    names |= {f"toolkit.{name}": getattr(toolkit, name) for name in dir(toolkit)}
    for module in (for_rules, for_scripts):
        names |= {f"{module.__name__.split('.')[-1]}.{name}": getattr(module, name) for name in module.__all__}
    for owner in ("Result", "for_rules.Studies"):
        names |= {f"{owner}.{name}": item for name, item in vars(names[owner]).items() if not name.startswith("_")}
    return {name: arguments(item) if inspect.isfunction(item) else [] for name, item in names.items()}


def keys():
    """Those of a config, as paths through its schema."""

    def paths(schema, above):
        for key, item in schema.items() if isinstance(schema, dict) else enumerate(schema):
            if key == "properties":
                yield from (f"{above}.{name}" for name in item)
            if isinstance(item, dict | list):
                yield from paths(item, key if key in names else above)

    schema = json.loads(Path("workflow/schemas/config.schema.json").read_text())
    names = schema["$defs"]
    return sorted(set(paths(schema, "config")))


def near_curves():
    """Points on both sides of each circle of recorded.CURVED, from far within a side's gap to well past it."""
    radii = np.add.outer([0.3, 0.6, 1], [-2e-2, -1e-3, -1e-6, 1e-6, 1e-3, 2e-2]).reshape(-1, 1)
    angles = 0.1 + 2.4 * np.arange(12)
    return (radii * np.cos(angles)).ravel(), (radii * np.sin(angles)).ravel()


def sample(result, x, y):
    values = {"x": x, "y": y, "u": result.evaluate(x, y), "gradient": result.gradient(x, y)}
    return {name: array.tolist() for name, array in values.items()}


def write_lines(path, content):
    lines = [f"{json.dumps(name)}: {json.dumps(item)}" for name, item in content.items()]
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def snakemake(*words):
    return subprocess.check_output([sys.executable, "-m", "snakemake", *words], text=True, stderr=subprocess.DEVNULL)


def record(into):
    """In an empty working folder."""
    main(["init", "."])
    with tarfile.open(fileobj=(packed := io.BytesIO()), mode="w") as archive:
        for path in sorted(path for path in Path().rglob("*") if path.is_file()):
            entry = tarfile.TarInfo(path.as_posix())
            entry.size = path.stat().st_size
            archive.addfile(entry, io.BytesIO(path.read_bytes()))
    (into / "init.tar.xz").write_bytes(lzma.compress(packed.getvalue()))
    files = [line.split("\t")[0] for line in snakemake("--summary").splitlines() if line.startswith("results/")]
    targets = snakemake("--list-target-rules").split()
    scratch = ("runs", "meshes", "kernels", "greedy")
    files = sorted(file for file in files if file.split("/")[1] not in scratch and "/." not in file)
    surface = {"signatures": signatures(), "targets": targets, "files": files, "keys": keys()}
    (into / "surface.json").write_text(json.dumps(surface, indent=1) + "\n")
    write_lines(into / "histories.json", {name: figures(case) for name, case in recorded.SECOND_CASES.items()})

    inside = np.random.default_rng(0).random((2, 40)) * [[2], [1]]
    stored = {"run.nc": (recorded.STORED, inside)}
    for order, tol in ((1, 0.5), (2, 0.2)):
        stored[f"curved_{order}.nc"] = {"problem": recorded.CURVED, "order": order, "tol": tol}, near_curves()
    values = {}
    for name, (case, points) in stored.items():
        solve(**case, progress=False).save("stored")
        values[name] = sample(load(shutil.copy("stored/run.nc", into / name)), *points)
    write_lines(into / "values.json", values)

    Path("mine.yaml").write_text(recorded.SECOND_STUDY)
    snakemake("--cores", "2", "--configfile", "mine.yaml")
    for name in ("summary.csv", "history.csv", "history.nc", "eoc.csv"):
        shutil.copy(f"results/grid/{name}", into)


if __name__ == "__main__":
    (into := Path(sys.argv[1]).absolute()).mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        record(into)
