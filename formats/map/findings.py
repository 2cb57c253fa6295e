"""Faults and warnings about a map document, each with the path of the value it concerns."""

import json
import re
from collections import Counter

Path = tuple[str | int, ...]

MAX_FAULTS = 10_000
MAX_WARNINGS_OF_A_KIND = 100
_PLAIN = re.compile(r"[\w-]+")


def show_path(path: Path) -> str:
    """Such as `zones[0].id`. A key that could be misread is quoted."""
    steps = (
        f".{step}" if isinstance(step, str) and _PLAIN.fullmatch(step) else f"[{show(step)}]"
        for step in path
    )
    return "".join(steps).removeprefix(".") or "the document"


def show(value: object, width: int = 80) -> str:
    """A value as JSON on one short line."""
    text = json.dumps(value, ensure_ascii=False)
    if not text.isprintable():
        text = json.dumps(value)
    return text if len(text) <= width else text[: width - 1] + "…"


class Findings:
    """Bounded, because one wrong habit in a big map is wrong a million times."""

    def __init__(self) -> None:
        self.fault_count = 0
        self._faults: list[str] = []
        self._warnings: list[str] = []
        self._kinds: Counter[str] = Counter()

    def fault(self, path: Path, text: str) -> None:
        self.fault_at(show_path(path), text)

    def fault_at(self, where: str, text: str) -> None:
        self.fault_count += 1
        if self.fault_count <= MAX_FAULTS:
            self._faults.append(f"{where}: {text}")

    def warn(self, kind: str, path: Path, text: str) -> None:
        self._kinds[kind] += 1
        if self._kinds[kind] <= MAX_WARNINGS_OF_A_KIND:
            self._warnings.append(f"{show_path(path)}: {text}")

    def faults(self) -> list[str]:
        unlisted = self.fault_count - len(self._faults)
        return self._faults + ([f"and {unlisted} more faults"] if unlisted else [])

    def warnings(self) -> list[str]:
        return self._warnings + [
            f"and {count - MAX_WARNINGS_OF_A_KIND} more warnings about {kind}"
            for kind, count in self._kinds.items()
            if count > MAX_WARNINGS_OF_A_KIND
        ]
