"""What the objects that users get have in common, for a notebook."""

from pkgutil import resolve_name
from typing import Any, ClassVar


class Public:
    """Completion offers just the documented names, which `public` lists."""

    public: ClassVar[str]

    def __dir__(self) -> list[str]:
        return self.public.split()


class Drawn(Public):
    def plot(self, what: Any = None, zoom: Any = None, line: Any = None, ax: Any = None) -> Any:
        """A matplotlib figure; or `ax`, after drawing into it.

        `what` is `mesh`; for a solution also `solution`, `flux`, `eta` or `profile`; and for a result also
        `convergence`, `quantities` or `all`. `zoom` is a window [x0, x1, y0, y1], and `line` is [x0, y0, x1, y1].
        """
        return resolve_name("avem.plots.overview:plot_any")(self, what, zoom, line, ax)  # the core has no matplotlib
