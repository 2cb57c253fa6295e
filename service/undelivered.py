"""What could not be delivered to each fleet, and the alerts that say so for as long as it lasts."""

import re
from typing import Literal

from domain.alerts.commands import NoteUndelivered
from domain.rules.notices import Notice
from domain.rules.owed import is_owed
from eventstore.writer import Writer
from formats.wire.outbound import Outgoing
from service.dispatcher import Dispatcher, own_cause

Reason = Literal["TooLarge", "Refused", "NoSubscriber", "WebhookDown", "Unanswered"]
Mend = Notice | Literal["AnyMessage", "Greeting", "Answer"]
"""What has to get through before a fault is over."""

_MESSAGE_TYPE = re.compile(r'"(\w+V\d)":')
_MAX_STRANGERS = 8
"""Anyone can name a topic, so only this many AHSIds that are no fleet's have an alert at once."""


def type_of(message: Outgoing) -> str:
    found = _MESSAGE_TYPE.search("".join(message.parts[:2]))
    return found[1] if found else "message"


class Undelivered:
    def __init__(self, dispatcher: Dispatcher) -> None:
        self._dispatcher = dispatcher
        self._faults: dict[str, dict[str, set[Mend]]] = {}
        """By AHSId, then by reason."""
        self._strangers: set[str] = set()
        self._to_report: dict[tuple[str, str], str | None] = {}
        self._read_from: Writer | None = None

    def count(self, ahs_id: str, reason: Reason) -> None:
        """For the metric alone."""
        known = self._is_in_charge() and ahs_id in self._dispatcher.site.fleets
        self._dispatcher.hub.undelivered[ahs_id if known else "", reason] += 1

    def fail(self, ahs_id: str, reason: Reason, mend: Mend, what_happened: str) -> None:
        """Count a message that did not get through, and raise its fleet's alert."""
        self.count(ahs_id, reason)
        if not self._is_in_charge():
            return
        site = self._dispatcher.site
        if ahs_id not in site.fleets and ahs_id not in self._strangers:
            if len(self._strangers) >= _MAX_STRANGERS:
                return
            self._strangers.add(ahs_id)
        self._faults.setdefault(ahs_id, {}).setdefault(reason, set()).add(mend)
        if not self._has_alert(ahs_id, reason) or (ahs_id, reason) in self._to_report:
            self._report(ahs_id, reason, f"AHS {ahs_id} {what_happened}")

    def fail_message(self, ahs_id: str, reason: Reason, message: Outgoing, why: str) -> None:
        """As `fail`, where the fault lies in this one message."""
        notice, what = message.notice, type_of(message)
        if notice and self._is_in_charge():
            what += f" for {self._dispatcher.site.name_of(notice.vehicle_id)}"
        if reason == "TooLarge":
            what += f", of {len(message.text.encode()):,} bytes"
        self.fail(ahs_id, reason, notice or "Greeting", f"did not get its {what}: {why}.")

    def succeed(self, ahs_id: str, message: Outgoing) -> None:
        """A transport has passed this on."""
        if self._is_in_charge() and ahs_id in self._faults:
            greeting = type_of(message) == "SpotServiceV1"
            self.mend(ahs_id, {"AnyMessage", "Greeting" if greeting else message.notice})

    def mend(self, ahs_id: str, mends: set[Mend | None]) -> None:
        if not (faults := self._faults.get(ahs_id)):
            return
        for reason, awaited in list(faults.items()):
            awaited.difference_update(mends)
            if not awaited:
                del faults[reason]
                self._report(ahs_id, reason, None)
        if not faults:
            del self._faults[ahs_id]
            self._strangers.discard(ahs_id)

    def review(self) -> None:
        """Forget what is no longer owed, or was acknowledged. Call from a step."""
        if not self._is_in_charge():
            return
        site = self._dispatcher.site
        self._strangers -= site.fleets.keys()
        for ahs_id, faults in list(self._faults.items()):
            retired = ahs_id not in site.fleets and ahs_id not in self._strangers
            for reason, awaited in faults.items():
                reported = self._has_alert(ahs_id, reason) or (ahs_id, reason) in self._to_report
                awaited.intersection_update(
                    [each for each in awaited if reported and not retired and self._stands(each)]
                )
            self.mend(ahs_id, set())

    def _stands(self, mend: Mend) -> bool:
        site = self._dispatcher.site
        return isinstance(mend, str) or (mend.vehicle_id in site.trucks and is_owed(site, mend))

    def _has_alert(self, ahs_id: str, reason: str) -> bool:
        note = NoteUndelivered(ahs_id, reason, None)
        return bool(self._dispatcher.site.open_alert(note.kind, None, subject=note.subject))

    def _is_in_charge(self) -> bool:
        """Whether this node dispatches. If it has just begun to, it takes over the open alerts."""
        if self._dispatcher.trouble:
            return False
        if self._read_from is not (writer := self._dispatcher.writer):
            self._read_from, self._faults = writer, {}
            for alert in writer.site.alerts.values():
                if alert.kind in ("Undelivered", "MessageTooLarge") and alert.subject:
                    ahs_id, reason = alert.subject.split()
                    # All that is owed is sent again, so a fault that lasts will be met again.
                    self._faults.setdefault(ahs_id, {})[reason] = {"AnyMessage"}
            self._strangers = self._faults.keys() - writer.site.fleets.keys()
        return True

    def _report(self, ahs_id: str, reason: str, text: str | None) -> None:
        if not self._to_report:
            self._dispatcher.submit(self._record, lambda _: self._to_report.clear())
        self._to_report[ahs_id, reason] = text

    def _record(self) -> None:
        reports, self._to_report = self._to_report, {}
        for (ahs_id, reason), text in reports.items():
            self._dispatcher.apply(NoteUndelivered(ahs_id, reason, text), own_cause("Delivery"))
