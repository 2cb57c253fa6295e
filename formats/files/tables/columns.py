"""Which of a table's titles is which column, given the options."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

from domain.errors import Malformed
from formats.files.options import ReadOptions
from formats.files.tables.notes import MEASURES, Note, read_note
from formats.files.tables.titles import COLUMNS, ZONE_COLUMNS, bare_name, column_of, fold, note_of
from formats.wording import show, suggestion

_NO_NOTE = Note()


@dataclass(frozen=True, slots=True)
class Columns:
    index: dict[str, int] = field(default_factory=dict)
    """Where each column is."""
    notes: dict[str, Note] = field(default_factory=dict)
    defaults: dict[str, str] = field(default_factory=dict)
    faults: dict[str, str] = field(default_factory=dict)
    """What is wrong with a column, which only matters if it is used."""

    def note(self, column: str) -> Note:
        return self.notes.get(column, _NO_NOTE)

    def cells(self, row: Sequence[str]) -> dict[str, str]:
        """The filled cells of a row."""
        return {column: row[n] for column, n in self.index.items() if n < len(row) and row[n]}


def find_columns(
    titles: Sequence[str], wanted: Collection[str], options: ReadOptions, warnings: list[str]
) -> Columns:
    """The `wanted` columns among the titles. `Id` beside `PlaceId` is some other id."""
    columns = Columns()
    notes: dict[str, str] = {}
    for name, source in options.columns.items():
        column, _, note = column_of(name)
        if column and column in wanted:
            columns.index[column] = index = find_title(titles, source)
            # A note in the option takes the place of the title's, which may not be understood.
            notes[column] = note or column_of(titles[index])[2]
    taken = set(columns.index.values())
    named = ((column_of(title), n) for n, title in enumerate(titles) if n not in taken)
    ranks: dict[str, int] = {}
    for (column, rank, note), index in sorted(named, key=lambda found: found[0][1]):
        if column is None or column not in wanted:
            continue
        if column not in columns.index:
            columns.index[column], notes[column], ranks[column] = index, note, rank
        elif ranks.get(column) == rank and column != "Name":
            first = titles[columns.index[column]]
            columns.faults[column] = f"{show(first)} and {show(titles[index])} are both {column}"
    for name, value in options.defaults.items():
        column, _, note = column_of(name)
        if column and column in wanted:
            columns.defaults[column] = value
            if notes.setdefault(column, note) != note and note:
                raise bad_option(f"--default {show(name)} takes its note from the file's column")
    for column, text in notes.items():
        _read_note(columns, column, text, titles, warnings)
    return columns


def find_title(titles: Sequence[str], source: str) -> int:
    """The column that a title or a number from 1 means."""
    for same in (str.strip, fold, bare_name):
        found = [n for n, title in enumerate(titles) if same(title) == same(source) != ""]
        if len(found) == 1 and not source.isdigit():
            return found[0]
    if source.isdecimal() and len(source) < 5 and 1 <= int(source) <= len(titles):
        return int(source) - 1
    hint = suggestion(source, filter(str.isprintable, titles))
    raise bad_option(f"--column: the file has no single column {show(source)}{hint}")


def check_names(options: ReadOptions, kind: str, warnings: list[str]) -> None:
    """Refuse a column or a default that nothing has, and warn of one for another kind of file."""
    zone_names = {fold(name) for name in ZONE_COLUMNS}
    for option, names in (("column", options.columns), ("default", options.defaults)):
        for name in names:
            column = column_of(name)[0]
            of_zones = fold(name) in zone_names or column in ("Elevation", "Name")
            placing = column in ("Latitude", "Longitude", "Easting", "Northing")
            if placing and option == "default":
                raise bad_option(f"--default {show(name)}: a position can have no default")
            if kind == "roads" or placing or fold(name) in ("wkt", "string"):
                continue
            if not (column or of_zones):
                hint = suggestion(name, COLUMNS if kind == "places" else ZONE_COLUMNS)
                raise bad_option(f"--{option}: {show(name)} is not a column of {kind}{hint}")
            if not (column if kind == "places" else of_zones):
                warnings.append(f"--{option} {show(name)} was ignored, as {kind} have none")


def bad_option(cause: str) -> Malformed:
    return Malformed("BadOption", cause)


def _read_note(
    columns: Columns, column: str, text: str, titles: Sequence[str], warnings: list[str]
) -> None:
    if not text:
        return
    title = titles[columns.index[column]] if column in columns.index else f"{column} ({text})"
    if note := read_note(column, text):
        columns.notes[column] = note
    elif column in MEASURES or "hex" in note_of(title).lower():
        units = {"Latitude": "deg", "Longitude": "deg", "Heading": "true", "Elevation": "m"}
        usual = "m" if column in ("Easting", "Northing") else units.get(column)
        remedy = f', or say what it means, as in --column "{column} ({usual})=TITLE"'
        columns.faults[column] = (
            f"column {show(title)}: the note {show(text)} is not understood; "
            f"change the title{remedy if usual else ''}"
        )
    else:
        warnings.append(f"column {show(title)} was read as {column}, whatever its note says")
