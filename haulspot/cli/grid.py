"""`haulspot grid`: define the site's mine grid, or show how well it fits."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from haulspot.cli.file_options import read_named_file, say
from haulspot.cli.remote import Token, Url, answer_with, call


def grid(
    url: Url,
    file: Annotated[
        Path | None,
        typer.Argument(
            metavar="[FILE]",
            readable=False,
            help="Control points: Name, X, Y, Z, Latitude, Longitude, Elevation. "
            "With no file, the grid is only shown.",
        ),
    ] = None,
    token: Token = None,
    crs: Annotated[
        str | None,
        typer.Option(
            "--crs", metavar="CRS", help="If the file has Easting and Northing in place of degrees."
        ),
    ] = None,
) -> None:
    """Define or show the mine grid that `--crs local` means.

    Example: haulspot grid control.csv --url http://127.0.0.1:8080
    """
    if file:
        query = {"crs": crs} if crs else {}
        response = call(url, token, "PUT", "/api/grid", query, read_named_file(file))
    else:
        response = call(url, token, "GET", "/api/grid", {})
    say(_in_words(answer_with("ControlPoints", response)))


def _in_words(fit: dict[str, Any]) -> Iterator[str]:
    yield f"Unit:        {fit['Unit']}, at a scale of {fit['Scale']:.6f}"
    yield f"Grid north:  {fit['GridNorthDegrees']:+.4f} degrees from true north"
    yield f"Levels:      shifted by {fit['HeightShiftMetres']:+.3f} m"
    width = max(len(point["Name"]) for point in (*fit["ControlPoints"], {"Name": "Point"}))
    yield f"{'Point':<{width}}  Residual  In height"
    for point in fit["ControlPoints"]:
        rise = point["HeightResidualMetres"]
        height = "" if rise is None else f"  {rise:+7.3f} m"
        yield f"{point['Name']:<{width}}  {point['ResidualMetres']:6.3f} m{height}"
    yield from (f"warning: {warning}" for warning in fit["Warnings"])
