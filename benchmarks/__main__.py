"""`make benchmark`. Name parts to run only those. Run nothing else on the machine meanwhile."""

import argparse
import platform
from importlib.metadata import distributions
from pathlib import Path

from avem_core.support.threads import thread_count

from . import bars, commands, curves, examples, features, grids, orders, studies, yardstick
from .report import FOLDER, Report

PARTS = {
    part.__name__: part
    for part in (
        yardstick.peers,
        yardstick.scaling,
        yardstick.outputs,
        yardstick.iterations,
        orders.equal_error,
        orders.order_scaling,
        orders.order_iterations,
        curves.curves,
        examples.examples,
        features.features,
        features.periodic_cell,
        bars.error_bars,
        grids.grids,
        commands.start_up,
        commands.workflow,
        commands.many_runs,
        studies.shipped_studies,
        studies.large_study,
    )
}


def machine() -> str:
    details = Path("/proc/cpuinfo")
    lines = details.read_text().splitlines() if details.exists() else []
    processor = next((line.split(": ")[1] for line in lines if line.startswith("model name")), platform.machine())
    wanted = ("numba", "numpy", "scipy", "ngsolve", "scikit-fem", "snakemake")
    versions = sorted({f"{found.name} {found.version}" for found in distributions() if found.name in wanted})
    return f"{processor}, {thread_count()} threads, Python {platform.python_version()}, {', '.join(versions)}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=", ".join(PARTS))
    names = parser.parse_args().parts or list(PARTS)
    if wrong := set(names) - PARTS.keys():
        parser.error(f"unknown part {wrong.pop()}. Choose from: {', '.join(PARTS)}.")
    report = Report()
    for name in names:
        PARTS[name](report)
    report.table("Targets", ["", "measured", "target", "met"], report.targets)
    FOLDER.mkdir(parents=True, exist_ok=True)
    (FOLDER / "report.md").write_text("\n".join([f"# Benchmark\n\n{machine()}\n", *report.sections]), encoding="utf-8")


if __name__ == "__main__":
    main()
