"""The keys of a figure that a config asks for."""

import re
from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, WithJsonSchema

from avem import InputError
from avem.inputs.keys import Keys, check, spell
from avem.support.messages import shown, unknown, within

_LOGS = {"none": "", "false": "", "x": "x", "y": "y", "xy": "xy", "yx": "xy", "both": "xy", "true": "xy"}


def _log(value: Any) -> str:
    word = re.sub(r"[\s,]", "", "".join(map(str, value)) if isinstance(value, list) else str(value)).lower() or "none"
    if word not in _LOGS:
        raise unknown("scale", value, ["x", "y", "xy", "none"])
    return _LOGS[word] or "none"


def _text(value: Any) -> str:
    if not isinstance(value, str | int | float):
        raise InputError(f"expected one name, expression or text, not {shown(value)}.")
    return " ".join(str(value).split())


def _label(value: Any) -> str:
    if "$" in (text := _text(value)):
        from avem.plots.style import check_mathematics  # with matplotlib, which other plans do without

        check_mathematics(str(value))
    return text


Text = Annotated[str, BeforeValidator(_text), WithJsonSchema({"type": ["string", "number"]})]
Label = Annotated[str, BeforeValidator(_label), WithJsonSchema({"type": ["string", "number"]})]
Names = Annotated[
    list[Text],
    BeforeValidator(lambda value: value if isinstance(value, list) else [value]),
    WithJsonSchema({"type": ["string", "array"]}),
]
Log = Annotated[str, BeforeValidator(_log), WithJsonSchema({"type": ["string", "array", "boolean"]})]


class FigureKeys(Keys):
    """One expression against another."""

    x: Text = Field(description="An expression of columns, axes and constants")
    y: Text = Field(description="Likewise")
    colour: Text | None = Field(None, description="The axis that sets the colour")
    panels: Names | None = Field(None, description="The axes whose values get a panel each")
    log: Log | None = Field(None, description="The logarithmic scales: x, y, xy or none; chosen if absent")
    curves: dict[Label, Text] | None = Field(None, description="Formulas to draw beside the runs, by their labels")
    x_label: Label | None = Field(None, description="Between dollars is mathematics, as in the labels of curves")
    y_label: Label | None = None
    caption: Text | None = None


def merged_figures(before: dict[str, Any], figures: Any) -> dict[str, Any]:
    """A later source may change one key of a figure, or add a figure."""
    if not isinstance(figures, Mapping) or not all(isinstance(keys, Mapping) for keys in figures.values()):
        raise InputError("figures: expected names, each with its keys, as in `figures: {mine: {x: n_dofs, y: eta}}`.")
    merged = dict(before)
    for name, keys in figures.items():
        with within(f"figures.{name}"):
            if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_-]{0,49}", str(name)):
                raise InputError(
                    "a figure's name is that of a file. Use letters, digits, - and _, with a letter first."
                )
            british = {"colour" if str(key).lower() == "color" else key: value for key, value in keys.items()}
            if len(british) < len(keys):
                raise InputError("colour is given twice, once as 'color'. Keep one of the two.")
            given = before.get(name, {}) | spell(british, FigureKeys.model_fields)
            merged[name] = check(FigureKeys, given).model_dump(exclude_none=True)
    return merged
