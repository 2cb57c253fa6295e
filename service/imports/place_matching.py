"""Which place on the site each row of a file stands for."""

from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from math import hypot

from domain.places.commands import NewPlace
from domain.places.outline import offset_m
from domain.places.place import Place, pose_of
from domain.places.specs import PlaceSpec, PrimaryQueueSpec, SpotSpec
from domain.site.site import Site
from formats.local_plane import widened

SAME_PLACE_M = 3.0
"""No two trucks can stand this close, so a row within it of a place is that place."""


def match_places(
    site: Site, rows: Sequence[NewPlace], given: Sequence[frozenset[str]]
) -> dict[int, Place]:
    """By the row's index: the place with its id or, if it has none, its way, name or position."""
    matches: dict[int, Place] = {
        n: known for n, row in enumerate(rows) if (known := site.places.get(row.place_id or 0))
    }
    taken = {place.place_id for place in matches.values()}
    unnumbered = {n: row for n, row in enumerate(rows) if row.place_id is None}
    for n, place in (*_by_key(site, unnumbered), *_by_position(site, unnumbered, given)):
        if n not in matches and place.place_id not in taken and place.state != "PendingDelete":
            matches[n] = place
            taken.add(place.place_id)
    return matches


def distance_m(spec: PlaceSpec, other: PlaceSpec, *, level: bool) -> float:
    rise = 0 if level else spec.elevation - other.elevation
    return hypot(*offset_m(pose_of(spec), pose_of(other)), rise)


def places_at(site: Site, spec: PlaceSpec, *, level: bool) -> Iterator[tuple[float, Place]]:
    """The places of the same sort that lie where this one would, each with its distance."""
    x, y = spec.longitude, spec.latitude
    for place in site.index.ground.within(*widened((x, y, x, y), SAME_PLACE_M)):
        # A place that was imported with no elevation is at 0 m.
        apart_m = distance_m(spec, place.spec, level=level or not place.spec.elevation)
        if apart_m <= SAME_PLACE_M and _sort(place.spec) == _sort(spec):
            yield apart_m, place


def _sort(spec: PlaceSpec) -> Hashable:
    """A dump on ground that was loaded from is another place, and so is another road's queue."""
    if isinstance(spec, SpotSpec):
        return spec.action
    return spec.link_way_id if isinstance(spec, PrimaryQueueSpec) else spec.kind


def _key(spec: PlaceSpec, name: str | None) -> Hashable:
    if isinstance(spec, PrimaryQueueSpec):
        return spec.link_way_id
    return name and (name, spec.owner_way_id if isinstance(spec, SpotSpec) else None)


def _by_key(site: Site, rows: dict[int, NewPlace]) -> Iterator[tuple[int, Place]]:
    """A key that is used twice, in the file or on the site, tells nothing.

    Nor does the name of a paddock spot that is used up, since each day's sheet may use it again.
    """
    in_file = Counter(_key(row.spec, row.name) for row in rows.values())
    on_site: dict[Hashable, list[Place]] = {}
    for place in site.places.values() if rows else ():
        if (key := _key(place.spec, place.name)) is not None and in_file[key] == 1:
            on_site.setdefault(key, []).append(place)
    for n, row in rows.items():
        if len(places := on_site.get(_key(row.spec, row.name), [])) == 1:
            (named,) = places
            if not (_sort(named.spec) == "DumpPaddock" and named.exhausted):
                yield n, named


def _by_position(
    site: Site, rows: dict[int, NewPlace], given: Sequence[frozenset[str]]
) -> Iterator[tuple[int, Place]]:
    """The closest pairs first."""
    pairs = sorted(
        (round(apart_m, 1), row.spec.heading != place.spec.heading, n, place.place_id)
        for n, row in rows.items()
        for apart_m, place in places_at(site, row.spec, level="Elevation" not in given[n])
    )
    return ((n, site.places[place_id]) for *_, n, place_id in pairs)
