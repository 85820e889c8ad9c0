"""Which source files decide a run's numbers, and which only its figures. Workflows rerun jobs by these."""

from pathlib import Path

from avem_core.support.digest import digest

_HOME = Path(__file__).parents[2]  # a checkout, or the folder of installed packages
_NO_NUMBERS = {"plots", "template", "cli.py", "command.py", "scaffold.py", "vtu.py", "profile.py", "progress.py"}


def solver_digest() -> str:
    sources = [path for package in ("avem_core", "avem") for path in (_HOME / package).rglob("*.py")]
    return digest(path for path in sources if _NO_NUMBERS.isdisjoint(path.relative_to(_HOME).parts))


def plot_sources() -> list[Path]:
    return [*_HOME.glob("avem/plots/*.py"), _HOME / "avem/results/vtu.py"]
