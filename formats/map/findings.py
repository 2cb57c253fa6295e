"""Faults and warnings about a map document, each with the path of the value it concerns."""

from collections import Counter

from formats.wording import Path, path_of

MAX_FAULTS = 10_000
MAX_WARNINGS_OF_A_KIND = 100


class Findings:
    """A map's faults and warnings. Bounded, since a big map repeats one mistake a million times."""

    def __init__(self) -> None:
        self.fault_count = 0
        self._faults: list[str] = []
        self._warnings: list[str] = []
        self._kinds: Counter[str] = Counter()

    def fault(self, path: Path, text: str) -> None:
        self.fault_count += 1
        if self.fault_count <= MAX_FAULTS:
            self._faults.append(f"{path_of(path)}: {text}")

    def warn(self, kind: str, path: Path, text: str) -> None:
        self._kinds[kind] += 1
        if self._kinds[kind] <= MAX_WARNINGS_OF_A_KIND:
            self._warnings.append(f"{path_of(path)}: {text}")

    def faults(self) -> list[str]:
        unlisted = self.fault_count - len(self._faults)
        return self._faults + ([f"and {unlisted} more faults"] if unlisted else [])

    def warnings(self) -> list[str]:
        return self._warnings + [
            f"and {count - MAX_WARNINGS_OF_A_KIND} more warnings about {kind}"
            for kind, count in self._kinds.items()
            if count > MAX_WARNINGS_OF_A_KIND
        ]
