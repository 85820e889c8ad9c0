"""Which source files decide a run's numbers, and which only its figures. Workflows rerun jobs by these."""

from pathlib import Path

from .files import digest

_PACKAGE = Path(__file__).parents[1]
_NO_NUMBERS = {"plots", "template", "cli.py", "scaffold.py", "vtu.py", "progress.py"}


def solver_digest() -> str:
    return digest(path for path in _PACKAGE.rglob("*.py") if _NO_NUMBERS.isdisjoint(path.relative_to(_PACKAGE).parts))


def plot_sources() -> list[Path]:
    return [*_PACKAGE.glob("results/plots/*.py"), _PACKAGE / "results/vtu.py"]
