"""The solver's jobs: compile the kernels, make a mesh, or run a case."""

import json
import sys
from pathlib import Path

from avem_core import __version__, toolkit


def main(kind: str, output: str, *arguments: str) -> None:
    path = Path(output)
    if kind == "compile":
        toolkit.compile_kernels()
        for other in path.parent.glob("*.txt"):  # so that going back to an earlier solver is noticed too
            other.unlink()
        with toolkit.atomic(path) as scratch:
            scratch.write_text(f"avem {__version__}\n")
    elif kind == "mesh":
        print(toolkit.make_mesh(json.loads(arguments[0]), path))
    else:
        with toolkit.within(path.parent.name):
            result = toolkit.run_case(json.loads(arguments[0]), Path(arguments[1]))
        result.save(path.parent)  # a run that stopped at a limit is a result too
        print(f"{path.parent.name}: {result}")


if __name__ == "__main__":
    sys.exit(toolkit.as_command(lambda: main(*sys.argv[1:])))
