"""A figure of any width: its panels, its legend, and how it is saved."""

import io
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text

from ..support.files import atomic
from .look import settings
from .ticks import write_ticks_alike

PAGE_WIDTH, PAGE_HEIGHT = 7.2, 8.4  # inches, as all lengths here
LEAST_PANEL = (1.8, 1.3)
_WORD = re.compile(r"(?:\\\$|\$(?:\\.|[^$])*\$|\S)+")  # with its mathematics


class Canvas(Figure):
    """It keeps its look wherever it is drawn, and a notebook shows it without pyplot."""

    look: Any  # matplotlib's settings
    count: int  # of its panels
    columns: int

    def panels(self, **keywords: Any) -> list[Axes]:
        grid = self.subplots(-(-self.count // self.columns), self.columns, squeeze=False, **keywords).ravel()
        for axes in grid[self.count :]:
            axes.remove()
        return list(grid[: self.count])

    def key(self, handles: Sequence[Any], title: str = "") -> None:
        """A legend under the panels, where it covers nothing. The figure grows by it."""
        for rows in range(-(-len(handles) // 6), len(handles) + 1) if handles else []:
            columns = -(-len(handles) // rows)
            legend = self.legend(handles=handles, loc="outside lower center", ncols=columns, title=title)
            if columns > 1 and legend.get_window_extent().width > 0.98 * self.bbox.width:
                legend.remove()
                continue
            for text in (*legend.get_texts(), legend.get_title()):
                _wrap(text, self.bbox.width - 0.6 * self.dpi)
            return self.set_figheight(self.get_figheight() + legend.get_window_extent().height / self.dpi + 0.1)

    def draw(self, renderer: Any) -> None:
        with mpl.rc_context(self.look):
            super().draw(renderer)

    def savefig(self, *arguments: Any, **keywords: Any) -> None:  # type: ignore[override]
        with mpl.rc_context(self.look):
            super().savefig(*arguments, **keywords)

    def _repr_png_(self) -> bytes:
        self.savefig(png := io.BytesIO(), format="png", dpi=110)
        return png.getvalue()


@contextmanager
def figure(
    stem: Path | None,
    height: float,
    width: float = PAGE_WIDTH,
    *,
    panels: int = 1,
    columns: int = 1,
    is_list: bool = False,
    layout: Any = "constrained",
) -> Iterator[Canvas]:
    """A figure that is saved as stem.png and stem.pdf when the block ends, if there is a stem.

    A row of panels has this height, at this width and in these columns. At the user's width, panels that lack room
    stack, and their height follows their width, unless they list names.
    """
    with mpl.rc_context(look := settings(width)):
        inches = look["figure.figsize"][0]
        fitting = _fitting(columns, inches)
        rows = -(-panels // fitting)
        if inches != width and not is_list:
            scaled = height * (inches / fitting / (width / columns)) ** 0.6
            height = min(scaled, max(LEAST_PANEL[1], PAGE_HEIGHT / rows))
        canvas = Canvas(figsize=(inches, rows * height + 0.2), dpi=300 if stem else None, layout=layout)
        canvas.look, canvas.count, canvas.columns = look, panels, fitting
        FigureCanvasAgg(canvas)  # to measure text
        yield canvas
        write_ticks_alike(canvas.axes)
        _lay_out(canvas)
        if stem:
            _save(canvas, stem)


def most_panels(height: float, columns: int) -> int:
    """That fit a page at the user's width, if they keep this height."""
    return _fitting(columns, settings(PAGE_WIDTH)["figure.figsize"][0]) * max(1, int(PAGE_HEIGHT / height + 0.1))


def _fitting(columns: int, width: float) -> int:
    return min(columns, max(1, int(width / LEAST_PANEL[0] + 1e-9)))


def _lay_out(canvas: Canvas) -> None:
    """With labels wrapped to their panels."""
    for text in canvas.texts:
        _wrap(text, 0.96 * canvas.bbox.width)
    if canvas.get_suptitle():
        canvas.set_figheight(canvas.get_figheight() + canvas.texts[0].get_window_extent().height / canvas.dpi)
    if not (engine := canvas.get_layout_engine()):
        return
    engine.execute(canvas)
    wrapped = []
    for axes in canvas.axes:
        box, spare = axes.bbox, 0.1 * canvas.dpi
        across = min(canvas.bbox.width / canvas.columns, 2 * canvas.bbox.width - box.x0 - box.x1) - spare
        rooms = {
            axes.title: across,
            axes.xaxis.label: across,
            axes.yaxis.label: max(box.height + spare, 0.8 * canvas.dpi),
        }
        wrapped += [_wrap(text, room) for text, room in rooms.items()]
    if any(wrapped):
        engine.execute(canvas)


def _wrap(text: Text, room: float) -> bool:
    """False if it fits as it is."""

    def fits(line: str) -> bool:
        text.set_text(line)
        return bool(max(text.get_window_extent().size) <= room)

    if (whole := text.get_text()) and not fits(whole):
        lines = []
        for first, *words in filter(None, map(_WORD.findall, whole.splitlines())):
            lines.append(first)
            for word in words:
                lines[-1:] = [longer] if fits(longer := f"{lines[-1]} {word}") else [lines[-1], word]
        text.set_text("\n".join(lines))
    return text.get_text() != whole


def _save(canvas: Canvas, stem: Path) -> None:
    canvas.set_layout_engine("none")  # or each format would draw all for that, and again to save
    with atomic(f"{stem}.png") as scratch:
        canvas.savefig(scratch, format="png", pil_kwargs={"compress_level": 3})
    with atomic(f"{stem}.pdf") as scratch:
        canvas.savefig(scratch, format="pdf", metadata={"CreationDate": None})
