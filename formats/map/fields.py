"""Typed reading of a map's JSON. A wrong value is noted and replaced, so reading goes on."""

from collections.abc import Iterator
from typing import Any

from formats.map.findings import Findings
from formats.map.model import Point
from formats.wording import Path, show

Object = dict[str, Any]

MAX_NUMBER = 1e12
"""Far beyond any mine, and small enough that no sum or square overflows."""

_NAMES = frozenset(
    """version dateGenerated graphs nodes zones agents location inHeadingRadians outHeadingRadians
    edges actions metadata destNode distEstimate curves blockedNodes entryPoint exitPoint radius
    circleCenter isClockwise zHeight action locationId nodeId label type id zoneActions
    enclosedNodes polygonPoints agentId x y z""".split()  # noqa: SIM905
)
_BY_LOWER_CASE = {name.lower(): name for name in _NAMES}
_SPELT_TWO_WAYS = {"isClockwise", "id", "metadata"}


class Fields:
    def __init__(self, findings: Findings) -> None:
        self.findings = findings
        self.fault = findings.fault
        self.warn = findings.warn

    def wrong(self, value: object, path: Path, expected: str) -> None:
        if value is None:
            self.fault(path, f"is missing; expected {expected}")
        else:
            self.fault(path, f"expected {expected}, not {show(value)}")

    def element(self, value: object, path: Path) -> Object | None:
        """An object of the specification, with its field names in their usual case."""
        if not isinstance(value, dict):
            self.wrong(value, path, "an object")
            return None
        if _NAMES.issuperset(value):
            return value
        usual = dict(value)
        for key, item in value.items():
            name = _BY_LOWER_CASE.get(key.lower(), key)
            if name not in usual:
                usual[name] = item
            elif name in _SPELT_TWO_WAYS and usual[name] != item:
                self.fault((*path, key), f"repeats the key {name} with another value")
        return usual

    def mapping(self, value: object, path: Path) -> Object:
        if isinstance(value, dict):
            return value
        if value is not None and value != []:
            self.wrong(value, path, "an object")
        return {}

    def array(self, value: object, path: Path) -> list[Any]:
        if isinstance(value, list):
            return value
        if value is not None:
            self.wrong(value, path, "an array")
        return []

    def text(self, value: object, path: Path) -> str | None:
        if isinstance(value, str):
            return value
        self.wrong(value, path, "a string")
        return None

    def texts(self, value: object, path: Path) -> Iterator[tuple[int, str]]:
        for index, item in enumerate(self.array(value, path)):
            if isinstance(item, str):
                yield index, item
            else:
                self.wrong(item, (*path, index), "a string")

    def number(self, owner: Object, name: str, path: Path, default: float | None = None) -> float:
        value = owner.get(name)
        if type(value) is float or type(value) is int:
            if -MAX_NUMBER <= value <= MAX_NUMBER:
                return float(value)
            self.fault((*path, name), f"{show(value)} is beyond ±{MAX_NUMBER:g}")
        elif value is not None or default is None:
            self.wrong(value, (*path, name), "a number")
        return default or 0.0

    def length(self, owner: Object, name: str, path: Path) -> float:
        value = self.number(owner, name, path)
        if value < 0:
            self.fault((*path, name), f"{show(owner[name])} is negative")
        return abs(value)

    def point(self, value: object, path: Path) -> Point:
        vector = self.element(value, path)
        if vector is None:
            return 0.0, 0.0
        return self.number(vector, "x", path), self.number(vector, "y", path)

    def location_ids(self, owner: Object, path: Path) -> list[str]:
        value = owner.get("locationId")
        if isinstance(value, str):
            return [value] if value else []
        return [text for _, text in self.texts(value, (*path, "locationId")) if text]

    def records(
        self, value: object, path: Path, id_name: str
    ) -> Iterator[tuple[str, Object, Path]]:
        """Each record of an array, or of an object keyed by id: its id, fields and path."""
        entries = value.items() if isinstance(value, dict) else enumerate(self.array(value, path))
        seen: set[str] = set()
        for key, item in entries:
            here = (*path, key)
            record = self.element(item, here)
            if record is None:
                continue
            if isinstance(key, str):
                record_id: str | None = key
                if record.get(id_name, key) != key:
                    self.warn("ids", (*here, id_name), f"differs from its key; {show(key)} is used")
            else:
                record_id = self.text(record.get(id_name), (*here, id_name))
            if record_id is not None:
                if record_id in seen:
                    self.fault((*here, id_name), f"the id {show(record_id)} is repeated")
                seen.add(record_id)
                yield record_id, record, here
