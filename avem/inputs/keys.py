"""How keys are spelt and checked, and the kinds of number that they take."""

import inspect
import math
from collections.abc import Callable, Mapping
from functools import cache
from typing import Annotated, Any, TypeVar

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    TypeAdapter,
    ValidationError,
    ValidationInfo,
    WithJsonSchema,
    model_validator,
)

from avem_core.support.errors import InputError

from ..support.messages import shown, unknown, within
from .expression import Scope
from .graph import Graph
from .text import to_number

SPELLINGS = {
    **{"γ": "gamma", "λ": "Lambda", "lambda": "Lambda", "θ": "theta", "ω": "omega", "θ_data": "theta_data"},
    **{"ε0": "eps0", "ε₀": "eps0", "ε_0": "eps0"},
}


def _whole_number(value: Any) -> int:
    number = to_number(value)
    if number != int(number):
        raise InputError(f"{shown(value)} is not a whole number.")
    return int(number)


def _lower(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


ANY_CASE = BeforeValidator(_lower)  # for built-in names
Number = Annotated[float, BeforeValidator(to_number)]
Whole = Annotated[int, BeforeValidator(_whole_number)]


def spell(keys: Mapping[Any, Any], known: Mapping[str, Any]) -> dict[str, Any]:
    """The same mapping with each key in its official spelling."""
    official = {name.lower(): name for name in known} | {k: v for k, v in SPELLINGS.items() if v in known}
    spelt: dict[str, Any] = {}
    for key, value in keys.items():
        name = official.get("_".join(str(key).lower().split()))
        if name is None:
            raise unknown("key", key, known, "A constant goes under `define`." * ("define" in known))
        if name in spelt:
            raise InputError(f"{name} is given twice, once as {shown(key)}. Keep one of the two.")
        spelt[name] = value
    return spelt


class Keys(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True, coerce_numbers_to_str=True)

    @model_validator(mode="before")
    @classmethod
    def _spell(cls, keys: Any) -> Any:
        if isinstance(keys, Keys):
            return keys
        known = {field.alias or name: field for name, field in cls.model_fields.items()}
        if not isinstance(keys, Mapping):
            raise InputError(f"expected a mapping with keys from {', '.join(known)}, not {shown(keys)}.")
        return spell(keys, known)


K = TypeVar("K", bound=Keys)


def check(model: type[K], keys: Any, scope: Scope | None = None) -> K:
    """Validate, and report the first fault in plain words."""
    try:
        return model.model_validate(keys, context=scope)
    except ValidationError as error:
        fault = error.errors()[0]
        if fault["type"] == "value_error":
            message = str(fault["ctx"]["error"])
        elif fault["type"] == "missing":
            message = "this key is missing. Add it."
        elif fault["type"] in ("too_short", "too_long"):
            message = fault["msg"].replace("List should", "must").replace(" after validation", "") + "."
        else:
            message = f"{fault['msg'].replace('Input should', 'must')}, not {shown(fault['input'])}."
        with within(".".join(map(str, fault["loc"]))):
            raise InputError(message.replace("a valid dictionary", "a mapping")) from None


def to_constant(value: Any, scope: Scope | None = None) -> float:
    """A number, or an expression of numbers, pi and the scope's constants."""
    try:
        return to_number(value)
    except InputError:
        if not isinstance(value, str) or ("," in value and "(" not in value):
            raise
    scope = scope or Scope(Graph(), {})
    number = scope.graph.constant(scope.parse(value))
    if number is None or not math.isfinite(number):
        raise InputError(f"{shown(value)} is not a finite constant. Use only numbers, and constants from `define`.")
    return float(number) + 0.0


def _measure(value: Any, info: ValidationInfo) -> float:
    return to_constant(value, info.context)


def numbers(count: int, meaning: str) -> BeforeValidator:
    def has_them(value: Any) -> Any:
        if isinstance(value, str) or not hasattr(value, "__len__") or len(value) != count:
            raise InputError(f"expected {meaning}, not {shown(value)}.")
        return value

    return BeforeValidator(has_them)


_OR_TEXT: dict[str, Any] = {"type": ["number", "string"]}
Measure = Annotated[float, Field(gt=-1e30, lt=1e30), BeforeValidator(_measure), WithJsonSchema(_OR_TEXT)]
Size = Annotated[
    float, Field(gt=0, lt=1e30), BeforeValidator(_measure), WithJsonSchema(_OR_TEXT | {"exclusiveMinimum": 0})
]
Point = Annotated[tuple[Measure, Measure], numbers(2, "a point [x, y]")]
Bounds = Annotated[tuple[Measure, Measure, Measure, Measure], numbers(4, "[x0, x1, y0, y1]")]


def _sizes(value: Any, info: ValidationInfo) -> Any:
    """Pydantic's own union would report the fault of each of its kinds."""
    is_pair = isinstance(value, list | tuple)
    if is_pair and len(value) != 2:
        raise InputError(f"expected a number or [width, height], not {shown(value)}.")
    sizes = tuple(_size().validate_python(part, context=info.context) for part in (value if is_pair else [value]))
    return sizes if sizes[0] != sizes[-1] else sizes[0]


@cache
def _size() -> TypeAdapter[float]:
    return TypeAdapter(Size)


_TWO: dict[str, Any] = {"type": ["number", "string", "array"], "exclusiveMinimum": 0, "minItems": 2, "maxItems": 2}
Sizes = Annotated[float | tuple[float, float], BeforeValidator(_sizes), WithJsonSchema(_TWO)]


def check_bounds(key: str, bounds: Bounds | None) -> None:
    if bounds and not (bounds[0] < bounds[1] and bounds[2] < bounds[3]):
        raise InputError(f"{key} [x0, x1, y0, y1], with x0 < x1 and y0 < y1.")


Function = TypeVar("Function")


def with_keys_of(model: type[BaseModel]) -> Callable[[Function], Function]:
    """For `help` and completion: a function's **keywords are the model's keys."""

    def listed(function: Any) -> Any:
        *own, _ = inspect.signature(function).parameters.values()
        keys = [inspect.Parameter(key, inspect.Parameter.KEYWORD_ONLY, default=...) for key in model.model_fields]
        function.__signature__ = inspect.Signature([*(one.replace(annotation=one.empty) for one in own), *keys])
        lines = (
            f"{key}: {field.description}"
            + f" (default: {field.default})" * isinstance(field.default, int | float | str)
            for key, field in model.model_fields.items()
        )
        function.__doc__ = "\n".join([inspect.cleandoc(function.__doc__ or ""), "", *lines])
        return function

    return listed
