"""Which source files decide a run's numbers, and which only its figures. Workflows rerun jobs by these."""

from pathlib import Path

from .files import digest

_PACKAGE = Path(__file__).parent
_NO_NUMBERS = {"plots", "template", "cli.py", "scaffold.py", "vtu.py", "progress.py"}


def solver_digest() -> str:
    return digest(path for path in _PACKAGE.rglob("*.py") if path.relative_to(_PACKAGE).parts[0] not in _NO_NUMBERS)


def plot_sources() -> list[Path]:
    return [*_PACKAGE.glob("plots/*.py"), _PACKAGE / "vtu.py"]
