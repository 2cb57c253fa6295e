"""The audit trail as text. Each format writes an event at a time, and keeps none."""

import csv
import shutil
import sys
import textwrap
from typing import Any

from pydantic_core import to_json

from domain.times import iso
from formats.spreadsheet import spreadsheet_safe
from formats.wording import printable

Document = dict[str, Any]

_LEAD = len("03:12:00.000  1234567  ")
_CSV_COLUMNS = (
    *("Position", "Event", "Time", "Type", "Sentence", "Actor", "Via", "CauseType", "Trigger"),
    *("VehicleId", "PlaceId", "ZoneId", "LastMileId", "Context", "Data", "CauseText"),
)


def describe_period(since_ms: int | None, until_ms: int | None) -> str:
    since = "the start of the log" if since_ms is None else iso(since_ms)
    until = "the end of the log" if until_ms is None else iso(until_ms)
    return f"From {since} to {until}. Times are UTC."


def duration(seconds: float) -> str:
    if round(seconds, 1) < 60:
        return f"{seconds:.1f} s"
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes} min {rest} s" if minutes < 60 else f"{minutes // 60} h {minutes % 60} min"


class Jsonl:
    def add(self, document: Document) -> None:
        # In ASCII, since some readers break lines at Unicode's own separators.
        sys.stdout.buffer.write(to_json(document, ensure_ascii=True) + b"\n")

    def finish(self) -> None:
        sys.stdout.flush()


class Csv:
    def __init__(self) -> None:
        self._writer = csv.writer(self, quoting=csv.QUOTE_ALL)
        self._headed = False

    def add(self, document: Document) -> None:
        self._head()
        cause, event, context = document["Cause"], document["Data"], document["Context"]
        cells = (
            *document["Id"].split("."),
            *(document[key] for key in ("Time", "Type", "Sentence", "Actor")),
            *(cause["Via"], cause["Type"], document["Trigger"]),
            *(" ".join(map(str, ids)) for ids in (event.vehicles, event.places, event.zones)),
            getattr(event, "last_mile_id", None),
            context and to_json(context).decode(),
            to_json(event).decode(),
            cause["Text"],
        )
        self._writer.writerow(spreadsheet_safe(cell or "") for cell in cells)

    def finish(self) -> None:
        self._head()
        sys.stdout.flush()

    def write(self, line: str) -> None:
        sys.stdout.buffer.write(line.encode(errors="replace"))

    def _head(self) -> None:
        if not self._headed:
            self._writer.writerow(_CSV_COLUMNS)
            self._headed = True


class Table:
    """Events for a terminal, grouped by commit, under its time and above its cause."""

    def __init__(self, period: str, with_messages: bool) -> None:
        self._period = period
        self._with_messages = with_messages
        self._previous: Document | None = None
        # Lines that go to a file stay whole, so that they can be searched.
        columns = shutil.get_terminal_size().columns if sys.stdout.isatty() else 0
        self._width = columns and max(columns - _LEAD - 2, 30)

    def add(self, document: Document) -> None:
        previous, time = self._previous, document["Time"]
        lead = ""
        if previous is None or previous["Position"] != document["Position"]:
            self._close_commit()
            if previous is None or previous["Time"][:10] != time[:10]:
                print(f"\n{time[:10]:<12} Position  Event")
            lead = f"{time[11:23]}  {document['Position']:>7}"
            if document["Trigger"]:
                self._line(lead, f"({document['Trigger']})")
                lead = ""
        self._line(lead, document["Sentence"])
        if context := document["Context"]:
            for text in _context_lines(context):
                self._line("", f"  {text}")
        self._previous = document

    def finish(self) -> None:
        self._close_commit()
        if self._previous is None:
            print("No event matches.")

    def _close_commit(self) -> None:
        if self._previous is None:
            print(self._period)
            return
        cause = self._previous["Cause"]
        self._line("", f"  by {self._previous['Actor']}: {cause['Type']} ({cause['Via']})")
        if self._with_messages and cause["Text"]:
            self._line("", f"  {cause['Text']}")

    def _line(self, lead: str, text: str) -> None:
        lines = [printable(text)]
        if self._width:
            lines = textwrap.wrap(lines[0], self._width, subsequent_indent="    ")
        encoding = sys.stdout.encoding
        for line in lines:
            print(f"{lead:<{_LEAD}}{line.encode(encoding, 'backslashreplace').decode(encoding)}")
            lead = ""


def _context_lines(context: Document) -> list[str]:
    since = context["SecondsSinceApproach"]
    bound = f"It was bound for {context['Destination']}"
    if since:
        bound += f", {duration(since)} after its approach"
    lines = [f"{bound}."]
    if context["WaitedBecause"]:
        lines.append(f"Until then it waited because {context['WaitedBecause']}.")
    zones = f"Zones active on it: {_zones(context['ZonesActive'])}."
    if context["ZonesNotYetActive"]["Count"]:
        zones += f" Not yet active: {_zones(context['ZonesNotYetActive'])}."
    return [*lines, zones]


def _zones(zones: Document) -> str:
    names, older = [f'"{name}"' for name in zones["Names"]], zones["Count"] - len(zones["Names"])
    return ", ".join([*names, f"and {older:,} older"] if older else names) or "none"
