"""The rules that each request is answered.

No page says how soon, and a truck that is off line need not answer. So an answer passes however
late it comes. A request fails only if it is never answered, and either its truck answered with
other ids, or it stood for the whole patience and its truck was at work after that.
"""

from collections import defaultdict
from dataclasses import dataclass
from math import inf

from haulspot.conformance.judge.findings import Findings
from haulspot.conformance.judge.transcript import Entry, plain_id

_SPOT_RULES = {
    "OccupyPlace": "answers-grant",
    "LeavePlace": "answers-kick-out",
    "TaskStart": "answers-task-start",
}
_ZONE_RULES = {"ActivateZone": "answers-activation", "DeactivateZone": "answers-deletion"}
_SYNC = "SyncActiveZones"
_SIGNS_OF_LIFE = ("ApproachingLastMile", "OccupyingPlace", "LeftPlace")
"""A position is none, since an AHS may go on giving the last one that it had."""
_ENDINGS = ("ApproachingLastMile", "LastMileDispatchingQuit", "VehicleDismissed")

Key = tuple[str, ...]
"""The subject of a request, and the ids that its answer must repeat."""


@dataclass
class _Request:
    rule: str
    entry: Entry
    overtaken: float = inf
    """When something happened after which it needed no answer."""
    alive: Entry | None = None
    """What the truck said after the answer was overdue."""
    stray: Entry | None = None
    """An answer of the right type that matched no request."""


class Answers:
    def __init__(self, findings: Findings) -> None:
        self._findings = findings
        self._open: defaultdict[str, dict[Key, _Request]] = defaultdict(dict)
        self._asked: defaultdict[str, set[Key]] = defaultdict(set)
        self._zones: defaultdict[str, dict[str, str]] = defaultdict(dict)
        """By truck and zone: its last answer, or `Sent` for a zone that it was told of."""
        self._numbered_syncs: set[str] = set()
        """Trucks of the edition that has an EventId, and so a ResponseId."""
        self._heard: set[str] = set()

    def see(self, entry: Entry, *, is_late: bool) -> None:
        """`is_late` is for a last mile that is over, whose requests a truck may ignore."""
        stem, requests = entry.stem, self._open[entry.truck]
        if stem == "Disconnected":
            for each in self._open.values():
                self._overtake(each, entry)
        elif stem.endswith("Request") and entry.source == "Haulspot":
            self._ask(stem.removesuffix("Request"), entry)
            if is_late:
                subject = stem.removesuffix("Request")
                self._overtake(requests, entry, subject, entry.id("LastMileId"))
        elif stem.endswith("Response") and entry.source == "AHS":
            self._answer(stem.removesuffix("Response"), entry)
        elif stem == "OutOfSync":
            self._open[entry.truck] = {k: r for k, r in requests.items() if r.alive or r.stray}
            if entry.id("EventId"):
                self._numbered_syncs.add(entry.truck)
        if stem in _SIGNS_OF_LIFE and entry.source == "AHS":
            self._alive(entry)
        if stem in _ENDINGS or stem == "LeftPlace":
            self._end_last_mile(entry)

    def close(self, names: dict[str, str], end: float) -> None:
        patience = self._findings.terms.patience_s
        for truck, requests in self._open.items():
            for each in requests.values():
                text = f"{names.get(truck, truck)} never answered this {each.entry.kind}"
                text += " with the ids that it has" * bool(each.stray)
                stood = min(each.overtaken, end) - each.entry.time >= patience
                if each.stray:
                    self._findings.failed(each.rule, text + ".", each.entry, each.stray)
                elif each.alive:
                    text += f", and was on line more than {patience:g} s after it."
                    self._findings.failed(each.rule, text, each.entry, each.alive)
                elif stood and truck in self._heard:
                    text += ". It may have been off line."
                    self._findings.doubt(each.rule, text, each.entry)

    def _alive(self, entry: Entry) -> None:
        self._heard.add(entry.truck)
        for request in self._open[entry.truck].values():
            stood = min(entry.time, request.overtaken) - request.entry.time
            if stood >= self._findings.terms.patience_s:
                request.alive = request.alive or entry

    def _end_last_mile(self, entry: Entry) -> None:
        # An approach ends the other last miles, and anything else its own.
        own = entry.stem != "ApproachingLastMile"
        subjects = ("OccupyPlace",) if entry.stem == "LeftPlace" else _SPOT_RULES
        for key, request in self._open[entry.truck].items():
            if key[0] in subjects and (key[1] == entry.id("LastMileId")) == own:
                request.overtaken = min(request.overtaken, entry.time)

    def _overtake(self, requests: dict[Key, _Request], entry: Entry, *start: str) -> None:
        for key, request in requests.items():
            if key[: len(start)] == start:
                request.overtaken = min(request.overtaken, entry.time)

    def _ask(self, subject: str, entry: Entry) -> None:
        requests, zones = self._open[entry.truck], self._zones[entry.truck]
        key: Key
        if subject in _SPOT_RULES:
            key = subject, entry.id("LastMileId"), entry.id("RequestId")
            rule = _SPOT_RULES[subject]
        elif subject == _SYNC:
            key, rule = (subject, entry.id("RequestId")), "answers-sync"
        else:
            zone = plain_id(entry.body.get("Zone", {}).get("id")) or entry.id("ZoneId")
            key, rule = (subject, zone), _zone_rule(subject, zones.get(zone))
        if key in requests and requests[key].overtaken == inf:
            return
        if subject in _ZONE_RULES:
            for each in _ZONE_RULES:
                self._overtake(requests, entry, each, key[1])
            if subject == "ActivateZone" and zones.setdefault(key[1], "Sent") == "Pending":
                return
        elif key in self._asked[entry.truck] and key not in requests:
            return
        elif subject == _SYNC:
            for each in (_SYNC, *_ZONE_RULES):
                self._overtake(requests, entry, each)
            zones |= dict.fromkeys([*zones, *(zone["id"] for zone in entry.body["Zones"])], "Sent")
            self._asked[entry.truck] |= {("ActivateZone", zone) for zone in zones}
        else:
            self._overtake(requests, entry, subject)
        self._asked[entry.truck].add(key)
        if key not in requests or not (requests[key].alive or requests[key].stray):
            requests[key] = _Request(rule, entry)

    def _answer(self, subject: str, entry: Entry) -> None:
        requests, status = self._open[entry.truck], entry.body.get("Status")
        syncs = [key for key in requests if key[0] == _SYNC]
        keys: list[Key] = []
        if subject in _SPOT_RULES:
            keys = [(subject, entry.id("LastMileId"), entry.id("RequestId"))]
        elif subject == _SYNC:
            numbered = entry.id("ResponseId") or entry.truck in self._numbered_syncs
            keys = [(subject, entry.id("ResponseId"))] if numbered else syncs[:1]
        elif subject in _ZONE_RULES:
            keys = [(subject, entry.id("ZoneId"))]
            state = "Pending" if status == "Accepted" else status or "Deactivated"
            self._zones[entry.truck][entry.id("ZoneId")] = state
            # One diagram rejects a sync by rejecting a zone.
            keys += syncs if status == "Rejected" and keys[0] not in requests else []
        for key in keys:
            if request := requests.pop(key, None):
                self._credit(request, entry)
            elif key not in self._asked[entry.truck]:
                for other_key, other in requests.items():
                    if other_key[0] == subject and other.overtaken == inf:
                        other.stray = other.stray or entry

    def _credit(self, request: _Request, answer: Entry) -> None:
        if request.rule == "answers-repeat" and answer.body.get("Status") == "Rejected":
            text = "A zone that had been activated was rejected when it came again."
            self._findings.doubt(request.rule, text, request.entry, answer)
        else:
            self._findings.passed(request.rule, request.entry, answer)


def _zone_rule(subject: str, state: str | None) -> str:
    if state == f"{subject.removesuffix('Zone')}d":
        return "answers-repeat"
    unknown = subject == "DeactivateZone" and state is None
    return "deletes-unknown-zone" if unknown else _ZONE_RULES[subject]
