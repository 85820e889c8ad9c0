"""What a release has stored. To record one, run this file with that release first on PYTHONPATH, and name a folder."""

import json
import shutil
import subprocess
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

import numpy as np
import recorded

from avem import load, solve
from avem.cli import main


def figures(case):
    """Call it in the checkout."""
    result = solve(**case, progress=False)
    history = result.history.drop(columns="seconds")
    notices = [notice for notice in result.notices if "error bar" not in notice]  # which no release had
    return {"status": result.status, "notices": len(notices), **history.to_dict("list")}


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
    solve(**recorded.WITH_BARS, progress=False).save("stored")
    values = sample(load(shutil.copy("stored/run.nc", into)), *near_curves())
    write_lines(into / "values.json", {"run.nc": values})

    Path("mine.yaml").write_text(recorded.THIRD_STUDY)
    snakemake("--cores", "2", "--configfile", "mine.yaml")
    for name in ("summary.csv", "history.csv", "history.nc", "eoc.csv"):
        shutil.copy(f"results/grid/{name}", into)


if __name__ == "__main__":
    (into := Path(sys.argv[1]).absolute()).mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        record(into)
