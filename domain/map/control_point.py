"""What ties a local mine grid to the Earth."""

from domain.base import Value
from domain.places.specs import Elevation, Latitude, Longitude


class ControlPoint(Value):
    """A survey mark that is known both on the mine grid and in WGS 84."""

    name: str
    x: float
    y: float
    z: float | None = None
    latitude: Latitude
    longitude: Longitude
    elevation: Elevation | None = None
