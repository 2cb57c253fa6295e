"""The kit's options that are typed as several numbers."""

import re

from domain.errors import Malformed
from formats.wording import show
from haulspot.conformance.layout import DEFAULT_ORIGIN, Point

_NUMBER = r"\s*([-+]?\d{1,5}(?:\.\d+)?)\s*"


def read_origin(text: str | None) -> Point:
    if text is None:
        return DEFAULT_ORIGIN
    if found := re.fullmatch(f"{_NUMBER},{_NUMBER}(?:,{_NUMBER})?", text):
        origin = Point(*map(float, found.groups("0")))
        if (
            abs(origin.latitude) <= 89
            and abs(origin.longitude) <= 180
            and abs(origin.elevation) <= 12_000
        ):
            return origin
    raise Malformed(
        "BadField",
        "--origin takes a latitude within 89 degrees, a longitude and perhaps an elevation in "
        f"metres, such as -23.1,119.2,610, not {show(text)}.",
    )


def read_size(text: str) -> tuple[float, float]:
    found = re.fullmatch(f"{_NUMBER}[xX]{_NUMBER}", text)
    if not found or min(map(float, found.groups())) <= 0:
        detail = f"--size takes a length and a width in metres, such as 15.1x9.7, not {show(text)}."
        raise Malformed("BadField", detail)
    return float(found[1]), float(found[2])
