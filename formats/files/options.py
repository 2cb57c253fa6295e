"""What a person says about a file, where its contents leave doubt."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, Protocol, get_args

from domain.errors import Malformed
from formats.wire.jsontext import parse_json
from formats.wording import show, suggestion

Kind = Literal["places", "zones", "roads"]
KINDS: tuple[Kind, ...] = get_args(Kind)
Position = tuple[float, float, float]


class Grid(Protocol):
    """A site's local mine grid."""

    @property
    def accuracy_m(self) -> float | None: ...
    def to_wgs84(self, x: float, y: float, z: float, /) -> Position: ...
    def from_wgs84(self, longitude: float, latitude: float, z: float, /) -> Position: ...
    def true_heading(self, x: float, y: float, grid_heading: float, /) -> float: ...


@dataclass(frozen=True, slots=True)
class ReadOptions:
    kind: Kind | None = None
    layer: str | None = None
    """The layer, sheet, folder or string number to read."""
    crs: str | None = None
    """The coordinate system of a file that names none. `local` is the mine grid."""
    columns: Mapping[str, str] = field(default_factory=dict)
    """For each of our columns, the file's title for it, or its number from 1."""
    defaults: Mapping[str, str] = field(default_factory=dict)
    """For each of our columns, the text of a cell that is blank or absent."""
    policies: dict[str, Any] | None = None
    """Added to those that each zone has."""
    grid: Grid | None = None
    """It is the site's own, so it is no part of a query."""


def to_query(options: ReadOptions) -> list[tuple[str, str]]:
    """The options as HTTP query parameters, of which `column` and `default` may repeat."""
    policies = json.dumps(options.policies) if options.policies else None
    single = {"as": options.kind, "layer": options.layer, "crs": options.crs, "policies": policies}
    return [
        *((name, value) for name, value in single.items() if value),
        *(("column", f"{name}={source}") for name, source in options.columns.items()),
        *(("default", f"{name}={value}") for name, value in options.defaults.items()),
    ]


def from_query(query: Iterable[tuple[str, str]]) -> ReadOptions:
    """The options among HTTP query parameters. Other parameters are left to their route."""
    given: dict[str, list[str]] = {}
    for name, value in query:
        if value.strip():
            given.setdefault(name, []).append(value.strip())
    kind, layer, crs, policies = (_one(given, name) for name in ("as", "layer", "crs", "policies"))
    if kind is not None and (kind := kind.lower()) not in KINDS:
        cause = f"must be places, zones or roads, not {show(kind)}{suggestion(kind, KINDS)}"
        raise _bad(f"as: {cause}")
    columns = [pair for text in given.get("column", ()) for pair in _numbered(text)]
    return ReadOptions(
        kind=kind,
        layer=layer,
        crs=crs,
        columns=_mapping("column", columns, "Heading=Brg, or Northing=2 for the second column"),
        defaults=_mapping("default", given.get("default", ()), "Heading=90"),
        policies=parse_json(policies, []) if policies else None,
    )


def _one(given: dict[str, list[str]], name: str) -> str | None:
    if len(set(given.get(name, ()))) > 1:
        raise _bad(f"{name}: is given twice, differently")
    return given[name][0] if name in given else None


def _numbered(text: str) -> list[str]:
    """`PlaceId,Northing,Easting` names a file's columns in order. A gap skips one."""
    if "=" in text or "," not in text:
        return [text]
    return [f"{name}={number}" for number, name in enumerate(text.split(","), 1) if name.strip()]


def _mapping(option: str, pairs: Iterable[str], example: str) -> dict[str, str]:
    mapping: dict[str, str] = {}
    for pair in pairs:
        name, _, value = (part.strip() for part in pair.partition("="))
        if not name or not value:
            raise _bad(f"{option}: {show(pair)} needs a name and a value, as in {example}")
        if mapping.setdefault(name, value) != value:
            raise _bad(f"{option}: {show(name)} is given twice, differently")
    return mapping


def _bad(cause: str) -> Malformed:
    return Malformed("BadOption", cause)
