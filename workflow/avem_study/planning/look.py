"""All that a study's figures take from the user beside their data, so that an edit draws them again."""

from functools import cache
from pathlib import Path
from typing import Any

from avem import InputError
from avem.inputs.text import read_text
from avem.support.messages import shown, within
from avem_core.support.digest import digest


def checked_look(keys: dict[str, Any], folder: Path) -> dict[str, Any]:
    """The keys `style` and `width`, of those that are given."""
    found: dict[str, Any] = {}
    if "width" in keys:
        from avem.plots.look import check_width

        with within("width"):
            found["width"] = check_width(keys["width"])
    if "style" in keys:
        from avem.plots.look import style_in

        with within("style"):
            if not isinstance(keys["style"], str):
                raise InputError(f"expected one file, such as journal.mplstyle, not {shown(keys['style'])}.")
            style_in(path := folder / Path(keys["style"]).expanduser())
            found["style"] = path
    return found


def look_of(keys: dict[str, Any]) -> dict[str, Any]:
    style = read_text(keys["style"], or_windows=True) if "style" in keys else None
    return {"style": style, "width": keys.get("width"), "matplotlibrc": _matplotlibrc()}


@cache
def _matplotlibrc() -> str:
    import matplotlib

    return digest([Path(matplotlib.matplotlib_fname())])
