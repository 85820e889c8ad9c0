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

import avem_core
from avem_core import solve, toolkit
from avem_core.cli import main

MIXED = {
    "mesh": {"domain": "rectangle", "bounds": [0, 2, 0, 1], "h": 0.25, "diagonal": "checker_falling"},
    "A": [["2 + x", 0.5], [0.5, 1]],
    "c": "y",
    "exact": "exp(x)*sin(2*y)",
    "boundary": {"top": {"neumann": "exact"}, "right": {"robin": {"alpha": "1 + y", "g": "exact"}}},
}
INSULATED = {side: {"neumann": 0} for side in ("left", "right", "top", "bottom")}
NARROW_PEAK = "exp(-1e5*((x - 0.51)^2 + (y - 0.117)^2))"
CASES = {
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
    "heat": {"problem": "config/examples/heat.yaml"},
}
STUDY = """
problems: {own: {mesh: {domain: square}, A: 2 + x, exact: sin(x + y)}}
max_runs: 10
studies:
  grid: {problem: [corner, own], gamma: [1, 10], h: 0.25, diagonal: falling, tol: 0.25}
"""


def figures(case):
    """Call it in a folder made by `avem init`."""
    result = solve(**case, progress=False)
    history = result.history.drop(columns="seconds")
    return {"status": result.status, "notices": len(result.notices), **history.to_dict("list")}


def arguments(function):
    """Names in order, with their defaults."""
    parameters = inspect.signature(function).parameters.values()
    return [f"{p.name}" + ("" if p.default is p.empty else f"={p.default!r}") for p in parameters]


def signatures():
    names = {name: getattr(avem_core, name) for name in avem_core.__all__ if name != "InputError"}
    names |= {f"Result.{name}": getattr(avem_core.Result, name) for name in ("evaluate", "save", "export")}
    names |= {f"toolkit.{name}": getattr(toolkit, name) for name in dir(toolkit)}
    return {name: arguments(item) if inspect.isfunction(item) else [] for name, item in names.items()}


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
    surface = {"signatures": signatures(), "targets": targets, "files": files}
    (into / "surface.json").write_text(json.dumps(surface, indent=1) + "\n")
    lines = [f"{json.dumps(name)}: {json.dumps(figures(case))}" for name, case in CASES.items()]
    (into / "histories.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    Path("mine.yaml").write_text(STUDY)
    snakemake("--cores", "2", "--configfile", "mine.yaml")
    for name in ("summary.csv", "history.csv", "history.nc"):
        shutil.copy(f"results/grid/{name}", into)


if __name__ == "__main__":
    (into := Path(sys.argv[1]).absolute()).mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        record(into)
