"""A number with no more digits than its error bar supports."""

import math
from decimal import ROUND_CEILING, Decimal


def to_bar(value: float, bar: float) -> tuple[str, str]:
    """The bar, rounded up to two digits, and the value to the same place. Without a bar, the second is empty."""
    if math.isnan(bar) or not math.isfinite(value):
        return f"{value:.8g}", ""
    if bar in (0, math.inf):
        return f"{value:.{2 if bar else 15}g}", f"{bar:g}"
    shown = Decimal(repr(float(bar)))
    for _ in range(2):  # 0.0996 becomes 0.100, and then 0.10
        shown = shown.quantize(Decimal(1).scaleb(shown.adjusted() - 1), ROUND_CEILING)
    place = shown.adjusted() - 1
    rounded = Decimal(round(Decimal(value).scaleb(-place))).scaleb(place)
    if place <= 0 and -4 <= max(rounded.adjusted() if rounded else place, place + 1) < 15:
        return f"{rounded:f}", f"{shown:f}" if place >= -6 else _with_exponent(shown)
    return _with_exponent(rounded) if rounded else "0", _with_exponent(shown)


def with_bar(value: float, bar: float) -> str:
    """As in 18.254 ± 0.024."""
    return " ± ".join(filter(None, to_bar(value, bar)))


def _with_exponent(number: Decimal) -> str:
    digits, exponent = f"{number:e}".split("e")
    return f"{digits}e{int(exponent):+03}"
