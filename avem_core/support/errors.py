"""The two ways in which a run ends early."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

MAKE_FINITE = "Make it finite there. If a part overflows, as exp(1000*x) does, write it another way, such as with tanh."


class InputError(ValueError):
    """Bad input. The message names the file, the key and the mend."""


class Stopped(RuntimeError):
    """Refinement cannot go on. `status` is `max_elements`, `precision`, `stalled` or `interrupted`."""

    def __init__(self, status: str, message: str) -> None:
        super().__init__(message)
        self.status = status


@contextmanager
def within(place: object) -> Iterator[None]:
    """Put a file or key in front of any InputError raised in the block."""
    try:
        yield
    except InputError as error:
        if not place:
            raise
        raise InputError(f"{place}: {error}") from None


def shown(value: object, limit: int = 60) -> str:
    """User text, quoted and cut short enough for a message."""
    text = repr(value)
    return text if len(text) <= limit else text[: limit - 3] + "..."


def unknown(kind: str, name: object, known: Iterable[str], otherwise: str = "") -> InputError:
    """An error that suggests the nearest known name, or `otherwise`, and lists them all."""
    names = {known_name.lower(): known_name for known_name in known}
    close = difflib.get_close_matches(str(name).lower()[:100], names, n=1)
    hint = f" Did you mean {names[close[0]]!r}?" if close else f" {otherwise}".rstrip()
    listing = f"Choose from: {', '.join(names.values())}." if names else "There are none."
    return InputError(f"unknown {kind} {shown(name)}.{hint} {listing}")


def at(x: float, y: float) -> str:
    """Six digits, and at map coordinates enough for millimetres."""
    x_text, y_text = (f"{round(v, 3):.15g}" if 1000 < abs(v) < 1e12 else f"{v + 0.0:.6g}" for v in (x, y))
    return f"({x_text}, {y_text})"
