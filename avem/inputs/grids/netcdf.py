"""A grid from a netCDF file, by the CF conventions."""

import re
from typing import Any

import numpy as np

from avem_core.support.arrays import Floats
from avem_core.support.errors import InputError

from ...support.messages import shown, unknown, within
from .keys import GridKeys
from .raster import SLACK, Raster, in_degrees

# For a variable's name, or its attribute `axis` or `standard_name`.
_NAMES = {
    "x": "x xc lon long longitude rlon grid_longitude east easting projection_x_coordinate",
    "y": "y yc lat latitude rlat grid_latitude north northing projection_y_coordinate",
}
# What netCDF puts into a cell that was never written, if the variable names no other value.
_DEFAULT_FILL = {"i2": 1 - 2**15, "u2": 2**16 - 1, "i4": 1 - 2**31, "u4": 2**32 - 1, "i8": 2 - 2**63, "u8": 2**64 - 2}
_DEFAULT_FILL |= dict.fromkeys(["f4", "f8"], 15 * 2**119)


def from_netcdf(keys: GridKeys, domain: Floats) -> Raster:
    import xarray

    variable = keys.variable
    try:
        dataset = xarray.load_dataset(keys.file, decode_cf=False)
    except Exception as error:  # each engine fails in its own way
        if "truncated file" in str(error):
            raise InputError("the file is cut off: it is shorter than its header says. Copy it again.") from None
        raise InputError("it is damaged, or a kind of netCDF that is not read. Save it as netCDF-4.") from None
    found = {str(name): pair for name, item in dataset.data_vars.items() if (pair := _coordinates(dataset, item))}
    named = {word for item in dataset.variables.values() for word in str(item.attrs.get("coordinates", "")).split()}
    fitting = [name for name in found if name not in named]
    if not fitting:
        raise InputError(
            "it needs a variable over just two coordinates. Call them x and y, or lon and lat, or give them the "
            "attribute `axis`."
        )
    if variable is None and len(fitting) > 1:
        raise InputError(f"it has several variables. Add `variable`, with one of: {', '.join(fitting)}.")
    if variable is not None and variable not in found:
        raise unknown("variable", variable, fitting)
    item, (x, y) = dataset[variable or fitting[0]], found[variable or fitting[0]]
    values, edges = _decoded(item.transpose(..., *y.dims, *x.dims)).reshape(y.size, x.size), []
    for coordinate, ends in zip((x, y), domain, strict=True):
        with within(coordinate.name):
            if _is_angle(coordinate) and not keys.degrees:
                raise in_degrees("it is in degrees")
            edges.append(_edges(dataset, coordinate, ends))
    return Raster(edges[0], edges[1], values[np.ix_(np.argsort(_decoded(y)), np.argsort(_decoded(x)))])


def _coordinates(dataset: Any, item: Any) -> list[Any]:
    """The variable's x and y. Its other dimensions, such as time, must have the length 1."""
    lines = [dataset[name] for name, line in dataset.variables.items() if line.ndim == 1 and line.dims[0] in item.dims]
    lines.sort(key=lambda line: line.name not in line.dims)
    pair = []
    for names in _NAMES.values():
        for line in lines:
            words = (line.name, line.attrs.get("axis"), line.attrs.get("standard_name"))
            if {str(word).lower() for word in words} & set(names.split()):
                pair.append(line)
                break
    is_plane = len(pair) == 2 and pair[0].dims != pair[1].dims and pair[0].size * pair[1].size == item.size
    return pair if is_plane else []


def _is_angle(coordinate: Any) -> bool:
    """By its units or, if it has none, by its name."""
    if units := str(coordinate.attrs.get("units", "")).strip().lower():
        return units.startswith(("deg", "°", "decimal", "arc"))
    names = (coordinate.name, coordinate.attrs.get("standard_name"))
    return any(re.fullmatch(r"(?i)(r|grid_)?(lon|long|longitude|lat|latitude)", str(name)) for name in names)


def _decoded(item: Any) -> Floats:
    """Unpacked, and NaN where a value is marked as missing in any of CF's ways."""
    stored, attributes = np.asarray(item.values), item.attrs
    if stored.dtype.kind not in "biuf":
        raise InputError("its values and its coordinates must be real numbers.")
    is_unsigned = stored.dtype.kind == "i" and str(attributes.get("_Unsigned")).lower() == "true"
    kind = np.dtype(f"u{stored.itemsize}") if is_unsigned else stored.dtype
    packed = stored.astype(kind)
    values = packed * float(attributes.get("scale_factor", 1)) + float(attributes.get("add_offset", 0))

    def numbers(name: str, default: Any = ()) -> Any:
        try:
            given = np.ravel(attributes.get(name, default))
            given = given.astype(float) if given.dtype.kind not in "iuf" else given
        except ValueError:
            raise InputError(f"{item.name}: its {name}, {shown(attributes[name])}, is no number. Mend that.") from None
        with np.errstate(over="ignore"):
            return given.astype(kind) if kind.kind == "f" or given.dtype == stored.dtype else given

    marks = [numbers(name) for name in ("missing_value", "nodata", "nodatavals")]
    fill: Any = [] if is_unsigned else _DEFAULT_FILL.get(stored.dtype.str[1:], [])
    marks.append(numbers("_FillValue", np.array(fill, stored.dtype)))
    is_missing = np.any([np.isin(packed, own) for own in marks], axis=0)
    lows = [*numbers("valid_range")[:1], *numbers("valid_min")]
    highs = [*numbers("valid_range")[1:], *numbers("valid_max")]
    for limits, is_beyond in ((lows, np.less), (highs, np.greater)):
        for limit in limits:  # one with decimals is meant for the unpacked values of whole numbers
            is_missing |= is_beyond(values if limit.dtype.kind == "f" != kind.kind else packed, limit)
    return np.where(is_missing, np.nan, values).astype(float)


def _as_typed(item: Any) -> Floats:
    """A coordinate in float32 stands for the shortest decimal that rounds to it."""
    values = _decoded(item)
    return values.astype(np.float32).astype(str).astype(float) if item.dtype.str[1:] == "f4" else values


def _edges(dataset: Any, coordinate: Any, domain: Floats) -> Floats:
    """The cells' edges, rising: their bounds, or else midway between their centres."""
    centres = np.sort(_as_typed(coordinate))
    if np.isnan(centres).any() or (np.diff(centres) == 0).any():
        raise InputError("a coordinate is repeated or missing. Save it as float64, with one value for a cell.")
    rounding = float(np.spacing(np.abs(centres).max().astype(np.float32))) * (coordinate.dtype.str[1:] == "f4")
    name = coordinate.attrs.get("bounds")
    if name in dataset.variables:
        if dataset[name].transpose(*coordinate.dims, ..., missing_dims="ignore").shape != (len(centres), 2):
            raise InputError(f"its bounds, {name}, must have two ends for each cell. Save the file again.")
        low, high = np.sort(np.sort(_as_typed(dataset[name].transpose(*coordinate.dims, ...)), axis=1), axis=0).T
        if not (np.abs(low[1:] - high[:-1]) <= 2 * rounding + SLACK * (high - low).min()).all() or not all(low < high):
            raise InputError(f"its bounds, {name}, leave a gap or overlap. Let each cell start where the last ends.")
        edges = np.append(low, high[-1])
        return _unrounded(edges, np.arange(len(edges)), dataset[name], domain, edges)
    if len(centres) < 2:
        raise InputError("it has one cell, whose size is unknown. Give it CF's `bounds`.")
    steps = np.diff(centres)
    if name and np.ptp(steps) > 4 * rounding + SLACK * steps.min():
        raise InputError(f"its cells are uneven, and their bounds, {name}, are missing. Save that variable too.")
    edges = np.concatenate([centres[:1] - steps[0] / 2, centres[:-1] + steps / 2, centres[-1:] + steps[-1] / 2])
    return _unrounded(centres, np.arange(len(centres)) + 0.5, coordinate, domain, edges)


def _unrounded(stored: Floats, places: Any, item: Any, domain: Floats, edges: Floats) -> Floats:
    """Even edges, if float32 would round them to what is stored. Of many such, those that span the domain are taken,
    or else those with the fewest digits. `places` count cells from the first edge.
    """
    if item.dtype.str[1:] != "f4":
        return edges
    shares, exact = places / (len(edges) - 1), stored.astype(np.float32).astype(float)
    rounding = float(np.spacing(np.abs(stored).max().astype(np.float32)))
    fitted = np.polynomial.Polynomial.fit(shares, exact, 1)(np.array([0, 1]))
    most = -int(np.floor(np.log10(rounding)))
    for slack in (0.5, 2):  # the second for coordinates that were computed in float32
        for low, high in (domain, *(fitted.round(digits) for digits in range(most - 7, most + 3))):
            if np.abs(low + shares * (high - low) - exact).max() <= slack * rounding * (1 + 1e-6) and low < high:
                return np.linspace(low, high, len(edges))
    return edges
