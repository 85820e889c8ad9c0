"""Read a grid from a file, whose content says which format it has."""

import re
from pathlib import Path

import numpy as np

from avem_core.support.arrays import Floats
from avem_core.support.errors import InputError

from ...support.messages import within
from ..text import decode_loosely, read_bytes, refuse_binary
from .keys import GridKeys
from .netcdf import from_netcdf
from .raster import SLACK, Raster, in_degrees
from .text import from_csv, from_esri, is_esri


def read_raster(keys: GridKeys, domain: Floats) -> Raster:
    """`domain` has the least and the largest x, and the same for y."""
    with within(keys.file):
        if read_bytes(keys.file, 4).startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")):
            if keys.bounds or keys.labels:
                key = "bounds" if keys.bounds else "labels"
                raise InputError(f"a netCDF file has its own x and y. Remove `{key}`.")
            return from_netcdf(keys, domain)
        raw = read_bytes(keys.file)
        refuse_binary(raw, "CSV, netCDF or an ESRI ASCII grid")
        if is_esri(text := decode_loosely(raw)):
            if keys.labels:
                raise InputError("an ESRI grid has no labels. Remove `labels`.")
            values, bounds = from_esri(text)
            cell = np.repeat(np.diff(bounds)[::2] / values.shape[::-1], 2)
            if keys.variable or (np.abs(np.subtract(keys.bounds or bounds, bounds)) > SLACK * cell).any():
                own = ", ".join(f"{end:.12g}" for end in bounds)
                raise InputError(f"its ESRI header has the bounds [{own}]. Remove `bounds` and `variable`.")
        elif not keys.bounds or keys.variable:
            raise InputError("a CSV file needs `bounds: [x0, x1, y0, y1]`, and no `variable`.")
        else:
            values, bounds = from_csv(text, keys.bounds, keys.labels), keys.bounds
        if not keys.degrees:
            _refuse_degrees(keys.file)
        x0, x1, y0, y1 = bounds
        return Raster(np.linspace(x0, x1, values.shape[1] + 1), np.linspace(y0, y1, len(values) + 1), values[::-1])


def _refuse_degrees(path: Path) -> None:
    """Programs for maps keep a grid's coordinate system in a file beside it."""
    for file in filter(Path.is_file, map(path.with_suffix, (".prj", ".PRJ"))):
        if re.match(r"(?i)\s*(GEO[GD]CR?S|Projection\s+GEOGRAPHIC)", decode_loosely(read_bytes(file))):
            raise in_degrees(f"{file.name} says that it is in degrees")
