"""Where a map's x and y lie on the Earth."""

from typing import Annotated, Self

from pydantic import ConfigDict, Field, model_validator

from domain.base import Value
from domain.places.specs import Latitude, Longitude


class MapOrigin(Value):
    model_config = ConfigDict(extra="forbid")

    latitude: Latitude
    longitude: Longitude


class Georeference(Value):
    """Either a projected coordinate system, or the position of (0, 0) and a rotation."""

    # A misspelt rotation must not pass for no rotation.
    model_config = ConfigDict(extra="forbid")

    epsg: Annotated[int, Field(ge=1, le=999_999)] | None = None
    origin: MapOrigin | None = None
    rotation_degrees: Annotated[float, Field(ge=-360, le=360)] | None = None
    """Counter-clockwise from east to the map's x axis, as the map's own headings turn."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if (self.epsg is None) == (self.origin is None):
            raise ValueError("give either Epsg or Origin")
        if self.epsg is not None and self.rotation_degrees:
            raise ValueError("RotationDegrees goes with Origin, not with Epsg")
        return self
