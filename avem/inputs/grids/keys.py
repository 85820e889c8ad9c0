"""The keys of a grid."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ..keys import ANY_CASE, Bounds, Keys, check_bounds


class GridKeys(Keys):
    """A raster that expressions can use by its name. It is constant on each cell."""

    file: Path
    bounds: Bounds | None = Field(None, description="x0, x1, y0, y1 of a CSV file, whose first row is on top")
    variable: str | None = Field(None, description="Which variable of a netCDF file, if it has several")
    labels: Annotated[Literal["none", "rows", "columns", "both"] | None, ANY_CASE] = Field(
        None,
        description="What has labels in a CSV file: its rows, in the first column, or its columns, in the first row",
    )
    degrees: Annotated[Literal["plane"] | None, ANY_CASE] = Field(
        None, description="Take longitude and latitude as plane lengths"
    )

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        check_bounds("bounds are", self.bounds)
        return self
