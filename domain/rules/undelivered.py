"""Alerts on messages that do not reach a fleet."""

from domain.alerts.commands import NoteUndelivered
from domain.rules.alerts import clear_alert, raise_alert
from domain.rules.decision import Decision


def note_undelivered(decision: Decision, note: NoteUndelivered) -> None:
    if note.text is not None:
        raise_alert(decision, note.kind, note.text, subject=note.subject)
    elif alert := decision.site.open_alert(note.kind, None, subject=note.subject):
        clear_alert(decision, alert)
