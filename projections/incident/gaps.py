"""Reasons why the log may not hold all that happened in a period."""

from collections.abc import Iterable, Iterator

from domain.base import Event
from domain.site.events import CLOCK_STREAM, ClockStepped, CommitsLost, SiteRestored
from domain.site.site import Site
from domain.times import iso
from eventstore.codec import DECODERS
from eventstore.log import Log, translated

_START_UP_COMMITS = 10
"""A restore is recorded within this many commits of the last that its backup had."""


def gaps(
    log: Log, period: tuple[int, int], events: Iterable[Event], end: Site, present: Site
) -> list[str]:
    """`events` are those of the timeline, and `end` is the site when the period ended."""
    last = min(end.position + _START_UP_COMMITS, present.position)
    following = (row[2] for commit in log.commits(end.position, last) for row in commit.rows)
    kinds = {type(event) for event in events}
    found = list(_repeated_times(log, *period))
    if SiteRestored in kinds or any(topic.startswith("SiteRestored.") for topic in following):
        found.append(
            "The site was restored from a backup in this period or just after it. Whatever "
            "happened between that backup and the restore is not in this log."
        )
    if CommitsLost in kinds:
        found.append("Commits were found to be lost in this period. The timeline says which.")
    if present.losses - end.losses:
        found.append(
            "Commits were found to be lost after this period, and may have been part of it. "
            "haulspot history --type CommitsLost says which."
        )
    return found


def _repeated_times(log: Log, since_ms: int, until_ms: int) -> Iterator[str]:
    with translated():
        rows = log.recorder.select_events(CLOCK_STREAM)
    for step in (DECODERS[row.topic](bytes(row.state)) for row in rows):
        assert isinstance(step, ClockStepped)
        times = [c.record().time_ms for c in log.commits(max(step.position - 2, 0), step.position)]
        was, became = times[0], times[-1]
        if became < was and became <= until_ms and since_ms <= was:
            yield (
                f"The clock was set back at position {step.position}, so the times from "
                f"{iso(became)} to {iso(was)} came twice. This report has only the positions "
                "that it names, and others may bear times within its period."
            )
