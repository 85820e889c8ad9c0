"""How a key or a constant, and its value, is written in figures and in LaTeX."""

from collections.abc import Callable

import pandas as pd

from avem.support.names import FUNCTION_KEYS

_NAMES = """alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon phi chi
psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"""
GREEK = dict(zip(_NAMES.split(), "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ", strict=True))
_SYMBOLS = {name: f"$\\{name}$" for name in GREEK} | {
    "theta_data": r"$\theta_\mathrm{data}$",
    "eps0": r"$\varepsilon_0$",
    "epsilon": r"$\varepsilon$",
    "h": "$h$",
}


def symbol(key: str, escape: Callable[[str], str] = str) -> str:
    return _SYMBOLS.get(key) or escape(key)


def with_function_names(summary: pd.DataFrame) -> pd.DataFrame:
    """Without the functions' files, unless these tell two of them apart."""
    keys = [key for key in FUNCTION_KEYS if key in summary and summary[key].dtype.kind not in "if"]
    names = {key: summary[key].map(lambda text: str(text).rpartition(":")[2]) for key in keys}
    return summary.assign(**{key: names[key] for key in keys if names[key].nunique() == summary[key].nunique()})


def digits(value: float) -> int:
    """All of a number that looks typed, so that near values differ, and five of one such as π."""
    return 9 if float(f"{value:.9g}") == value else 5
