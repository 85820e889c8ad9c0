"""The keys of a first mesh."""

import math
from pathlib import Path
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import (
    Field,
    model_validator,
)

from avem_core.support.errors import InputError

from .keys import ANY_CASE, Bounds, Keys, Measure, Point, Size, Sizes, check_bounds, numbers

MOST_SHAPES = 1000
Diagonal = Literal["rising", "falling", "checker_rising", "checker_falling"]
Domain = Literal["square", "rectangle", "lshape", "slit", "sector"]
DIAGONALS = get_args(Diagonal)


class Shape(Keys):
    """A part of the domain, a hole in it, or a cut through it. It lies on top of the shapes before it."""

    rectangle: Bounds | None = None
    polygon: list[Point] | None = Field(None, min_length=3)
    circle: Annotated[tuple[Measure, Measure, Size], numbers(3, "[x, y, radius]")] | None = None
    ellipse: Annotated[tuple[Measure, Measure, Size, Size], numbers(4, "[x, y, semi-axis in x, in y]")] | None = None
    line: list[Point] | None = Field(None, min_length=2, description="A cut along these points; `boundary` names it")
    region: str | None = None
    hole: bool = False
    boundary: str | None = Field(None, description="A name for the part of its outline that bounds the domain")

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if sum(kind is not None for kind in (self.rectangle, self.polygon, self.circle, self.ellipse, self.line)) != 1:
            raise InputError("give one of `rectangle`, `polygon`, `circle`, `ellipse` and `line`.")
        if self.line:
            if self.hole or self.region is not None:
                raise InputError(f"a line has no area. Remove `{'hole' if self.hole else 'region'}`.")
            if not self.boundary:
                raise InputError("a line is a cut, whose lips need a name for their condition. Add `boundary: NAME`.")
            if len(set(self.line)) == 1:
                raise InputError("the line has no length. Give two different points.")
        if self.hole and self.region is not None:
            raise InputError("a hole is no region. Remove `region`, or name its edge with `boundary`.")
        check_bounds("a rectangle is", self.rectangle)
        return self

    @property
    def corners(self) -> list[tuple[float, float]] | None:
        if self.rectangle:
            x0, x1, y0, y1 = self.rectangle
            return [(x0, y0), (x1, y0), (x1, y1), (x0, y1)]
        return self.polygon

    @property
    def oval(self) -> tuple[float, ...]:
        return (*self.circle, self.circle[2]) if self.circle else self.ellipse or ()


class RegionPlace(Keys):
    """Where a test holds."""

    where: str | None = Field(None, description="The points at which it holds; the mesh follows their edge")
    centroid: str | None = Field(None, description="The whole elements at whose centroids it holds")

    @model_validator(mode="after")
    def _has_one_kind(self) -> Self:
        if (self.where is None) == (self.centroid is None):
            raise InputError("give either `where: TEST` or `centroid: TEST`.")
        return self


class BoundaryPlace(Keys):
    """The sides on a segment, the stretches on which a test holds, or the inner line between two regions."""

    segment: Annotated[tuple[Point, Point], numbers(2, "[[x0, y0], [x1, y1]]")] | None = None
    where: str | None = None
    between: Annotated[tuple[str, str], numbers(2, "two regions, as in [steel, foam]")] | None = None

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if sum(kind is not None for kind in (self.segment, self.where, self.between)) != 1:
            raise InputError("give one of `segment: [[x0, y0], [x1, y1]]`, `where: TEST` and `between: [NAME, NAME]`.")
        if self.segment and self.segment[0] == self.segment[1]:
            raise InputError("the segment has no length. Give two different ends.")
        return self


class Places(Keys):
    boundaries: dict[str, BoundaryPlace] | None = None
    regions: dict[str, RegionPlace] | None = None
    coincident: Annotated[Literal["join", "apart"] | None, ANY_CASE] = Field(
        None, description="Whether nodes that coincide are one; apart also keeps the thin gaps of a drawing"
    )


class MeshKeys(Places):
    """The first mesh: a built-in domain, shapes, or a file."""

    domain: Annotated[Domain | None, ANY_CASE] = None
    h: Sizes = Field(0.125, description="Side of the squares, or [width, height]; with shapes, the elements' size")
    diagonal: Annotated[Diagonal, ANY_CASE] = Field("rising", description="How the squares are cut")
    bounds: Bounds | None = Field(None, description="x0, x1, y0, y1 of a rectangle")
    angle: Measure | None = Field(None, description="Of a sector, in radians")
    file: Path | None = None
    sides: Annotated[Literal["straight"] | None, ANY_CASE] = Field(
        None, description="Solve on the polygon of a file's corners, although it has curves or looks like one"
    )
    shapes: list[Shape] | None = Field(None, min_length=1, max_length=MOST_SHAPES)
    follow: bool = Field(True, description="Whether a mesh that AVEM makes follows the jumps of A")

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if sum(kind is not None for kind in (self.domain, self.file, self.shapes)) != 1:
            raise InputError(f"give one of `shapes`, `file` and `domain` ({', '.join(get_args(Domain))}).")
        if self.sides and not self.file:
            raise InputError("`sides` applies to a mesh file. Remove it.")
        if self.coincident and not (self.file or (self.shapes and self.coincident == "apart")):
            raise InputError(
                f"`coincident: {self.coincident}` does not apply here. Remove it."
                + " To join shapes, let them meet exactly or overlap." * bool(self.shapes)
            )
        allowed = {"file", "sides", "follow", *Places.model_fields, *(["shapes", "h"] if self.shapes else [])}
        if not self.domain and (extra := sorted(self.model_fields_set - allowed)):
            kind = "a mesh file" if self.file else "shapes"
            raise InputError(f"`{extra[0]}` applies to built-in domains, not to {kind}. Remove it.")
        if (self.domain == "rectangle") != (self.bounds is not None):
            raise InputError("`domain: rectangle` and `bounds: [x0, x1, y0, y1]` go together. Give both or neither.")
        check_bounds("bounds are", self.bounds)
        if (self.domain == "sector") != (self.angle is not None):
            raise InputError("`domain: sector` and `angle` go together. Give both or neither.")
        if self.angle is not None and not 0.01 <= self.angle <= 2 * math.pi - 0.01:
            raise InputError(
                f"angle = {self.angle:g} is not from 0.01 to 2*pi - 0.01. Use radians, or `slit` for 2*pi."
            )
        if isinstance(self.h, tuple) and (self.shapes or self.angle):
            raise InputError("h: a width and a height need a domain of squares, such as `rectangle`. Give one number.")
        if self.angle and self.diagonal != "rising":
            raise InputError("a sector is not made of squares. Remove `diagonal`.")
        return self

    @property
    def cell(self) -> tuple[float, float]:
        """h along x, and along y."""
        return self.h if isinstance(self.h, tuple) else (self.h, self.h)

    def plain(self) -> dict[str, Any]:
        """The keys that apply, with each constant's value in its place."""
        keys = self.model_dump(
            exclude_none=True, exclude_unset=not self.domain, exclude={"follow"} if self.follow else None
        )
        return keys | ({"file": str(self.file)} if self.file else {})
