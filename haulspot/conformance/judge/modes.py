"""The rules that changes of mode and all-stops are reported, and in order."""

from collections import deque
from dataclasses import dataclass, field
from datetime import datetime

from haulspot.conformance.judge.findings import Findings
from haulspot.conformance.judge.transcript import Entry
from haulspot.conformance.judge.trucks import Truck

MODE_STEMS = ("MachineAutonomyMode", "HaulTruckProductionState")
BY_HAND = ("Manual", "RemoteControl", "TransitionToManual", "TransitionToAutonomous")
_REPEATABLE = 256
_CLOCK_STEP_S = 1


@dataclass
class _Series:
    """The reports of one type about one truck, or about one connection's fleet."""

    last: Entry
    stamps: deque[str] = field(default_factory=lambda: deque(maxlen=_REPEATABLE))


class Modes:
    def __init__(self, findings: Findings) -> None:
        self._findings = findings
        self._series: dict[tuple[str, str | int], _Series] = {}

    def see_all_stop(self, entry: Entry) -> None:
        self._follow("reports-all-stop", entry, entry.connection, "ModeAllStop", "Off")

    def see_mode(self, truck: Truck, entry: Entry) -> None:
        self._follow("reports-mode", entry, truck.id, "AutonomyMode", "Autonomous")
        mode, before = entry.body["AutonomyMode"], truck.modes[-1][1] if truck.modes else None
        # That type knows only two modes, so it does not end remote control.
        hidden = before == "RemoteControl" and entry.stem == "MachineAutonomyMode"
        if mode != before and (mode in BY_HAND or (mode == "Autonomous" and not hidden)):
            truck.modes.append((entry.number, mode))

    def _follow(self, rule: str, entry: Entry, subject: str | int, key: str, usual: str) -> None:
        series = self._series.setdefault((entry.kind, subject), _Series(entry))
        stamp = f"{entry.document.get('Timestamp')} {entry.body[key]}"
        if stamp in series.stamps:
            return
        series.stamps.append(stamp)
        last, series.last = series.last, entry
        if last.body[key] == entry.body[key]:
            return
        then, now = _sent_at(last), _sent_at(entry)
        if then and now and now < then - _CLOCK_STEP_S:
            text = f"{entry.body[key]} came after {last.body[key]}, but has an earlier Timestamp."
            self._findings.failed(rule, text, last, entry)
        elif entry.body[key] == usual:
            self._findings.passed(rule, last, entry)


def _sent_at(entry: Entry) -> float | None:
    try:
        return datetime.fromisoformat(str(entry.document.get("Timestamp"))).timestamp()
    except (ValueError, OverflowError, OSError):
        return None
