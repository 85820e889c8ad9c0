"""Check the figures that a config asks for against its study, and settle all that does not depend on the results."""

import re
from collections.abc import Collection, Iterable
from contextlib import suppress
from dataclasses import dataclass

from avem import InputError
from avem.inputs.expression import Scope
from avem.inputs.graph import Graph
from avem.inputs.keys import spell
from avem.results.history import COLUMNS, bar_column, own_columns
from avem.support.messages import shown, unknown, within

from ..columns import NEED_ERRORS, SOLVE, SUMMARY, TIME, joint_case
from .figure_keys import FigureKeys
from .formula import Formula
from .runs import Run
from .study import Study


@dataclass(frozen=True)
class OwnFigure:
    x: str
    y: str
    curves: dict[str, str]
    names: list[str]  # that its expressions use
    swept: str | None  # the name along which `curves` run; else they run along x itself
    constants: dict[str, list[float | None]]  # those that are no columns, for each run
    is_along_runs: bool  # a curve for each run, and not a point
    is_joined: bool
    colour: list[str]  # at most one axis
    panels: list[str]
    dashes: list[str]  # the axes that are left
    log: str | None
    x_label: str | None
    y_label: str | None
    caption: str
    bar: str | None = None  # the column of y's error bar, if y is a quantity


def own_figures(study: Study, taken: Collection[str]) -> dict[str, OwnFigure]:
    """`taken` has the names of the workflow's figures."""
    figures: dict[str, OwnFigure] = {}
    for name, keys in study.keys.get("figures", {}).items():
        with within(f"figures.{name}"):
            if name.lower() in {*taken, *map(str.lower, figures)}:
                raise InputError(
                    "this name is taken, by a figure of AVEM or by one that differs only in case. Choose another."
                )
            figures[name] = _settled(FigureKeys(**keys), study)
    return figures


def _settled(keys: FigureKeys, study: Study) -> OwnFigure:
    runs = list(study.runs.values())
    words = {key for run in runs for key, value in run.values.items() if isinstance(value, str)}
    settings = [key for key in runs[0].values if key not in words]
    joint = joint_case((run.case for run in runs), runs[0].values)
    of_solves = [name for name in COLUMNS if name != "module"]
    of_solves += [name for name in own_columns(joint) if name not in runs[0].values]
    of_solves += [name for name in (TIME, SOLVE) if name not in settings]
    defined = dict.fromkeys(name for run in runs for name in run.case["problem"].get("define", {}))
    if any(run.has_own_loop for run in runs):  # only its run tells which numbers a loop yields
        others = {*of_solves, *SUMMARY, *runs[0].values, *defined, *(f"define_{name}" for name in defined), "pi", "e"}
        of_solves += [
            word for word in re.findall(r"\b[A-Za-z]\w*\b(?! *\()", f"{keys.x}, {keys.y}") if word not in others
        ]
    columns = dict.fromkeys([*of_solves, *SUMMARY, *settings])
    constants = {"define_" * (name in columns and name not in study.constants) + name: name for name in defined}
    constants = {heading: name for heading, name in constants.items() if heading not in columns}
    known = [*columns, *constants]

    def read(place: str, text: str, names: list[str]) -> tuple[str, list[str]]:
        with within(place):
            text = text if text in names else re.sub(r"\b[Α-ω]\w*", lambda greek: _spelt(greek[0], names), text)
            for word in words.intersection(re.findall(r"\w+", text)).difference(names):
                raise InputError(f"{word} has words as its values. Use it for `colour` or `panels`.")
            used = Formula(text, names).names
            if (errors := [name for name in used if name in NEED_ERRORS]) and not any(run.has_errors for run in runs):
                raise InputError(
                    f"{errors[0]} needs the true error. Give the problem `exact`, or add `reference: true`."
                )
            return text, used

    (x, in_x), (y, in_y) = read("x", keys.x, known), read("y", keys.y, known)
    moving = [name for name in in_x if name in of_solves]
    candidates = moving or [name for name in in_x if name in (*study.layout["axes"], *SUMMARY)] or in_x
    swept = candidates[0] if len(candidates) == 1 else None
    bar = bar_column(y, joint) if y in joint["problem"]["quantities"] else None
    curves, names = {}, [*in_x, *in_y, *filter(None, [bar])]
    for label, text in (keys.curves or {}).items():
        curves[label], used = read(f"curves.{label}", text, [*known, "x"])
        free = {"x", swept, *({*settings, *constants} - {*candidates})}
        for name in (name for name in used if name not in free):
            raise InputError(
                f"curves.{label}: {name} is not fixed along the curve. Use {swept or 'x'}, keys and constants."
            )
        names += [name for name in used if name != "x"]

    is_set = not moving and all(name in settings or name in constants for name in in_x)
    sources = _scope(runs[0]).uses(x)  # x may follow from these
    along_x = [*in_x, *(name for name in study.constants if name.removeprefix("define_") in sources)]
    colour, panels, dashes = _roles(keys, study, along_x if is_set else [])
    caption = f"{y} against {x}, with a {'curve' if moving else 'point'} for each run."
    caption += " Vertical lines are error bars." * bool(bar)
    for role, axes in {"Colours": colour, "Panels": panels, "Line styles": dashes}.items():
        caption += f" {role}: {', '.join(axes)}." * bool(axes)
    caption += "".join(f" The curve {shown(label)} is {text}." for label, text in curves.items())
    return OwnFigure(
        x=x,
        y=y,
        curves=curves,
        names=list(dict.fromkeys(names)),
        swept=swept,
        constants={name: [_value(run, constants[name]) for run in runs] for name in names if name in constants},
        is_along_runs=bool(moving),
        is_joined=bool(moving) or (is_set and not study.sampled and not curves),
        colour=colour,
        panels=panels,
        dashes=dashes,
        log=keys.log,
        x_label=keys.x_label,
        y_label=keys.y_label,
        caption=keys.caption or caption,
        bar=bar,
    )


def _spelt(word: str, names: Iterable[str]) -> str:
    """As keys may be: in any letter case, or as a Greek letter."""
    with suppress(InputError):
        return word if word in names else next(iter(spell({word: None}, dict.fromkeys(names))))
    return word


def _value(run: Run, name: str) -> float | None:
    """It may follow from other constants. None if the problem lacks it, or if it depends on x or y."""
    scope = _scope(run)
    return scope.graph.constant(scope.names[name]) if name in scope.names else None


def _scope(run: Run) -> Scope:
    problem = run.case["problem"]
    return Scope(Graph(), problem.get("define", {}), dict.fromkeys(problem.get("grids", {})))


def _roles(keys: FigureKeys, study: Study, along_x: list[str]) -> tuple[list[str], list[str], list[str]]:
    """The axes for the colour, the panels and the dashes. Those that the keys leave out fill the free roles."""
    every_key = list(next(iter(study.runs.values())).values)

    def axes(place: str, names: list[str]) -> list[str]:
        found = [_spelt(name, every_key) for name in names]
        for name in (name for name in found if name not in every_key):
            with within(place):
                raise unknown("axis", name, study.axes or every_key)
        return list(dict.fromkeys(found))

    colour, panels = axes("colour", [keys.colour] if keys.colour else []), axes("panels", keys.panels or [])
    told, left = [*colour, *panels, *(name for name in along_x if name in every_key)], list[str]()
    for axis in (axis for axis in study.layout["axes"] if axis not in study.sampled):
        if study.count([*told, *left, axis]) > study.count([*told, *left]):  # else it only rides along
            left.append(axis)
    if not colour and left:
        colour = [left.pop(next((k for k, axis in enumerate(left) if axis != "problem"), 0))]
    return (colour, left, []) if keys.panels is None else (colour, panels, left)
