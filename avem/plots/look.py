"""matplotlib's settings for our figures: ours, then the user's matplotlibrc, then a style file, then a width."""

import logging
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from logging.handlers import BufferingHandler
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.rcsetup import cycler

from avem_core.support.errors import InputError

from ..inputs.text import read_text, to_number
from ..support.messages import within

# Okabe and Ito's colours, which readers with colour blindness can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
CYCLE = tuple(f"C{k}" for k in range(len(COLOURS)))  # these, or a style's colours in their place
WIDTHS = (2, 20)  # inches
NARROW = 4  # inches; narrower figures get smaller letters
_OURS: dict[str, Any] = {
    "font.family": ["STIXGeneral", "DejaVu Serif"],  # the second has letters that the first lacks
    "mathtext.fontset": "stix",
    "axes.formatter.use_mathtext": True,
    "axes.titlesize": "medium",
    "axes.linewidth": 0.6,
    "axes.prop_cycle": cycler(color=COLOURS),
    "figure.titlesize": "medium",
    "grid.color": "0.9",
    "grid.linewidth": 0.5,
    "legend.columnspacing": 1.4,
    "legend.frameon": False,
    "lines.linewidth": 1.1,
    "lines.markersize": 3.5,
    "pdf.fonttype": 42,
    "savefig.dpi": 300,
}
# LaTeX would run users' names, and the others would change a figure's layout or its width.
_FIXED = {"text.usetex": False, "text.parse_math": True, "figure.autolayout": False, "savefig.bbox": None}
_chosen: dict[str, Any] = {}  # by `styled`; rcParams cannot tell a default that is asked for


def settings(width: float) -> Any:
    """For a figure that has this width unless the user has chosen one."""
    now: Any = {key: value for key in mpl.rcParams if key != "backend" and (value := mpl.rcParams[key]) is not None}
    own = mpl.rc_params_from_file(mpl.matplotlib_fname(), use_default_template=False)
    chosen = {key: now[key] for key in now if key in own or now[key] != mpl.rcParamsDefault[key]} | _chosen
    size = chosen.get("figure.figsize", (width, 1))
    letters = chosen.get("font.size", 8 if size[0] < NARROW else 10)
    ours = _OURS | {"figure.figsize": size, "font.size": letters, "legend.fontsize": 0.9 * letters}
    return ours | chosen | _FIXED


@contextmanager
def styled(style: str | None, width: float | None) -> Iterator[None]:
    """`style` is the text of a style file."""
    _chosen.update(read_style(style or "") | ({"figure.figsize": (width, 1)} if width else {}))
    try:
        yield
    finally:
        _chosen.clear()


def style_in(path: Path) -> str:
    """The text of a style file, once it has been checked."""
    with within(path):
        read_style(text := read_text(path, or_windows=True))
    return text


def read_style(text: str) -> dict[str, Any]:
    """matplotlib only logs a bad line, and reads only files in UTF-8."""
    logger, faults = logging.getLogger("matplotlib"), BufferingHandler(1000)
    logger.addHandler(faults)
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder, "style")).write_text(text, "utf-8")
        try:
            found: Any = dict(mpl.rc_params_from_file(file, use_default_template=False))
        except ValueError as error:
            raise InputError(f"{error}.") from None
        finally:
            logger.removeHandler(faults)
    for fault in faults.buffer:
        said = fault.getMessage().strip().splitlines()[0].replace(repr(file), "it").replace(str(file), "it")
        raise InputError(f"{said.replace(' in file it', '').rstrip('.')}. Write `key: value`, as in a matplotlibrc.")
    return {key: value for key, value in found.items() if key != "backend"}


def check_width(value: Any) -> float:
    if not WIDTHS[0] <= (inches := to_number(value)) <= WIDTHS[1]:
        raise InputError(f"expected inches, from {WIDTHS[0]} to {WIDTHS[1]}, not {inches:g}. An inch is 25.4 mm.")
    return inches
