"""The two ways in which a run ends early."""


class InputError(ValueError):
    """Bad input. The message names the file, the key and the mend."""


class Stopped(RuntimeError):
    """Refinement cannot go on. `status` is `max_elements`, `precision`, `stalled` or `interrupted`."""

    def __init__(self, status: str, message: str) -> None:
        super().__init__(message)
        self.status = status


def at(x: float, y: float) -> str:
    """A point, for a message. Six digits, and at map coordinates enough for millimetres."""
    x_text, y_text = (f"{round(v, 3):.15g}" if 1000 < abs(v) < 1e12 else f"{v + 0.0:.6g}" for v in (x, y))
    return f"({x_text}, {y_text})"
