"""What `check` and `import` share: reading a file, the options for that, and their output."""

import re
import sys
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from domain.errors import Malformed, Refusal, TooLarge
from formats.files.options import ReadOptions, from_query
from formats.wire.jsontext import MAX_MAP_BYTES, parse_json
from formats.wording import printable, show
from haulspot.cli.options import option

KindOption = Annotated[
    str | None,
    option(
        "as",
        "What the file holds, where its contents leave doubt.",
        metavar="places|zones|roads",
    ),
]
LayerOption = Annotated[
    str | None,
    option("layer", "The layer, sheet, KML folder or Surpac string to read.", metavar="NAME"),
]
CrsOption = Annotated[
    str | None,
    option(
        "crs",
        "The file's coordinate system, such as EPSG:28350, or local for the site's mine grid.",
        metavar="CRS",
    ),
]
ColumnOption = Annotated[
    list[str] | None,
    option(
        "column",
        "Where the file has a column: Heading=Brg, Northing=2, or all in order, as in "
        "PlaceId,Northing,Easting,Elevation. May be repeated.",
        metavar="NAME=TITLE",
    ),
]
DefaultOption = Annotated[
    list[str] | None,
    option(
        "default",
        "A value for what the file leaves blank or lacks, such as Action=DumpPaddock. "
        "May be repeated.",
        metavar="NAME=VALUE",
    ),
]
PolicyOption = Annotated[
    list[str] | None,
    option(
        "policy",
        "A policy for every zone in the file, such as exclusion, speedLimit=5 (m/s), "
        "speedLimit=20km/h or speedLimit=50%. May be repeated.",
        metavar="NAME[=VALUE]",
    ),
]

_SIDECARS = (".shx", ".dbf", ".prj", ".cpg")
_SPEED = re.compile(r"(\d{1,9}(?:\.\d+)?) *(m/s|km/h|%)?", re.ASCII)


def read_options(
    kind: str | None = None,
    layer: str | None = None,
    crs: str | None = None,
    column: list[str] | None = None,
    default: list[str] | None = None,
    policy: list[str] | None = None,
) -> ReadOptions:
    """The command's options for reading a file."""
    query = [
        ("as", kind or ""),
        ("layer", layer or ""),
        ("crs", crs or ""),
        *(("column", text) for text in column or ()),
        *(("default", text) for text in default or ()),
    ]
    try:
        options = from_query(query)
    except Malformed as error:
        raise Malformed(error.reason, f"--{error.detail}") from None
    return replace(options, policies=read_policy_options(policy))


def read_policy_options(options: list[str] | None) -> dict[str, Any] | None:
    """The policies as a zone has them, or None if there are none."""
    if not options:
        return None
    from formats.wire.policies import read_policies

    policies: dict[str, Any] = {}
    for given in options:
        name, _, value = (part.strip() for part in given.partition("="))
        settings = _settings(name, value)
        if policies.setdefault(name, settings) != settings:
            raise Malformed("BadPolicy", f"--policy {show(name)} is given twice, differently")
    try:
        return read_policies(policies, [])
    except Malformed as error:
        raise Malformed(error.reason, f"--policy {error.detail}") from None


def _settings(name: str, value: str) -> Any:
    if value.startswith("{"):
        return parse_json(value, [])
    if name == "speedLimit" and (speed := _SPEED.fullmatch(value)):
        number = float(speed[1])
        if speed[2] == "km/h":
            # Rounded down, so that no truck is allowed more than was asked.
            number = int(number * 10_000 / 36) / 1000
        return {"type": "percent" if speed[2] == "%" else "absolute", "value": number}
    if value or name == "speedLimit" or re.search(r"[\s,;]", name):
        given = f"{name}={value}" if value else name
        raise Malformed(
            "BadPolicy",
            f"--policy {show(given)}: write one name alone, speedLimit=5 (m/s), "
            "speedLimit=20km/h, speedLimit=50%, or NAME={JSON}",
        )
    return {}


def read_file(path: Path) -> bytes:
    """Bytes that stand alone, so a Shapefile is zipped with the files that belong to it."""
    data = _read(path)
    log = Path(f"{path}-wal")
    if data.startswith(b"SQLite format 3") and log.is_file() and log.stat().st_size:
        cause = f"its latest edits are still in {show(log.name)}; close it in the GIS first"
        raise Malformed("Unreadable", cause)
    if path.suffix.lower() != ".shp":
        return data
    from formats.files.sources.archive import zipped

    files = {path.name: data}
    for end in _SIDECARS:
        beside = (path.with_suffix(spelling) for spelling in (end, end.upper()))
        if sidecar := next(filter(Path.is_file, beside), None):
            files[sidecar.name] = _read(sidecar)
    return zipped(files)


def read_named_file(path: Path) -> bytes:
    """`read_file`, with the path in any refusal."""
    try:
        return read_file(path)
    except Refusal as error:
        raise Malformed(error.reason, f"{path}: {error.detail}") from None


def _read(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_MAP_BYTES + 1)
    except OSError as error:
        raise Malformed("Unreadable", f"can't be read: {error.strerror or error}") from None
    if len(data) > MAX_MAP_BYTES:
        raise TooLarge("TooLarge", f"the file is over the limit of {MAX_MAP_BYTES >> 20} MiB")
    return data


def say(lines: Iterable[str], *, err: bool = False) -> None:
    """Print lines so that nothing can act on a terminal, or fail for want of a character."""
    encoding = (sys.stderr if err else sys.stdout).encoding or "utf-8"
    text = "\n".join(map(printable, lines))
    typer.echo(text.encode(encoding, "backslashreplace").decode(encoding), err=err)


def report(path: Path, outcome: str, warnings: Iterable[object], *, err: bool = False) -> None:
    """Print one line for the file and one for each warning."""
    lines = [f"{path}: {outcome}", *(f"  warning: {warning}" for warning in warnings)]
    say(lines, err=err)


def report_refusal(path: Path, error: Refusal, warnings: list[str], *, err: bool = False) -> None:
    detail, listed = error.detail, [str(fault) for fault in error.faults]
    if listed and listed[0] in detail:
        # The detail only quotes the faults, which follow in full.
        detail, listed = (f"{len(listed):,} faults", listed) if len(listed) > 1 else (detail, [])
    report(path, f"refused: {detail}", warnings, err=err)
    if listed:
        say((f"  fault: {fault}" for fault in listed), err=err)
