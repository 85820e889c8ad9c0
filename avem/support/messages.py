"""The parts of an error message that tell a user where the fault is, and what was meant."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from avem_core.support.errors import InputError

CANCELS = (
    "Make it finite there. A difference in it cancels to its last digit, as r - x does beside the x axis: write that "
    "another way, such as 2*r*sin(phi/2)^2."
)
MAKE_FINITE = "Make it finite there. If a part overflows, as exp(1000*x) does, write it another way, such as with tanh."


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
