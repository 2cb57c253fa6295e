"""Answers about the mine grid."""

from typing import Literal

from api.http.models.base import Answer, Warnings, key


class ControlPoint(Answer):
    """A survey mark that is known both on the mine grid and in WGS 84."""

    name: str = key("The mark's name.", "CP1")
    x: float = key("Grid east.", 1000.0)
    y: float = key("Grid north.", 5000.0)
    z: float | None = key("The grid's level.", 1510.0)
    latitude: float = key("WGS84 degrees.", -23.36)
    longitude: float = key("WGS84 degrees.", 119.73)
    elevation: float | None = key("Metres, as the trucks count them.", 510.0)
    residual_metres: float = key("By how much the fit misses it on the ground.", 0.012)
    height_residual_metres: float | None = key("By how much it misses it in height.", -0.004)


class MineGrid(Answer):
    """A local grid, fitted to its control points by a shift, a rotation and one scale."""

    control_points: list[ControlPoint] = key("Two to 100 survey marks.")
    unit: Literal["metre", "foot"] = key("Of `X`, `Y` and `Z`, as the fit shows it to be.")
    scale: float = key("Units on the ground in one unit of the grid.", 0.9998)
    grid_north_degrees: float = key("Clockwise from true north, at the first point.", 12.5)
    height_shift_metres: float = key("Added to `Z` to give an elevation.", -1000.0)
    accuracy_metres: float | None = key("The largest residual. Null for two points.", 0.012)
    warnings: Warnings
