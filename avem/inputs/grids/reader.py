"""Read a grid from a file, whose content says which format it has."""

import numpy as np

from avem_core.support.arrays import Floats
from avem_core.support.errors import InputError

from ...support.messages import within
from ..text import decode, read_bytes, refuse_binary
from .keys import GridKeys
from .netcdf import from_netcdf
from .raster import SLACK, Raster
from .text import from_csv, from_esri, is_esri


def read_raster(keys: GridKeys, domain: Floats) -> Raster:
    """`domain` has the least and the largest x, and the same for y."""
    with within(keys.file):
        if read_bytes(keys.file, 4).startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")):
            if keys.bounds:
                raise InputError("a netCDF file has its own x and y. Remove `bounds`.")
            return from_netcdf(keys.file, keys.variable, domain)
        raw = read_bytes(keys.file)
        refuse_binary(raw, "CSV, netCDF or an ESRI ASCII grid")
        if is_esri(text := decode(raw)):
            values, bounds = from_esri(text)
            cell = np.repeat(np.diff(bounds)[::2] / values.shape[::-1], 2)
            if keys.variable or (np.abs(np.subtract(keys.bounds or bounds, bounds)) > SLACK * cell).any():
                own = ", ".join(f"{end:.12g}" for end in bounds)
                raise InputError(f"its ESRI header has the bounds [{own}]. Remove `bounds` and `variable`.")
        elif not keys.bounds or keys.variable:
            raise InputError("a CSV file needs `bounds: [x0, x1, y0, y1]`, and no `variable`.")
        else:
            values, bounds = from_csv(text, keys.bounds), keys.bounds
        x0, x1, y0, y1 = bounds
        return Raster(np.linspace(x0, x1, values.shape[1] + 1), np.linspace(y0, y1, len(values) + 1), values[::-1])
