"""The one way in for a file of places, zones or roads, whatever its format."""

from dataclasses import dataclass
from uuid import uuid4

from domain.errors import Malformed
from domain.places.commands import NewPlace
from domain.zones.specs import ZoneSpec
from formats.files.detect import detect
from formats.files.features import Feature
from formats.files.options import Kind, ReadOptions
from formats.files.places import read_given_places
from formats.files.zones import read_given_zones
from formats.wire.jsontext import MAX_FILE_BYTES, check_size


@dataclass(frozen=True, slots=True)
class SiteFile:
    """What a file holds. Only the fields of its kind are filled."""

    kind: Kind
    places: tuple[NewPlace, ...] = ()
    zones: tuple[ZoneSpec, ...] = ()
    roads: tuple[Feature, ...] = ()
    given: tuple[frozenset[str], ...] = ()
    """For each place or zone in turn, what the file itself gave: no blank and no default.

    A place's attributes have their names on the wire, such as `PlaceState` and `Tolerance`.
    Of a zone it tells `id` and `name`.
    """


def read_site_file(
    data: bytes, warnings: list[str], options: ReadOptions | None = None
) -> SiteFile:
    """Everything in the file, or a refusal that lists every fault."""
    options = options or ReadOptions()
    check_size(data, MAX_FILE_BYTES)
    match options.kind or detect(data, importing=True):
        case "places":
            places, given = read_given_places(data, warnings)
            return SiteFile("places", places=places, given=given)
        case "zones":
            zones, given = read_given_zones(data, warnings, lambda: str(uuid4()), options.policies)
            return SiteFile("zones", zones=zones, given=given)
        case other:
            raise Malformed("NotImportable", f"this is a {other}, not places, zones or roads")
