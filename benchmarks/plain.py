"""The throughput and replay baselines: the eventsourcing library used as its tutorial does."""

import time
from collections.abc import Callable
from pathlib import Path
from uuid import UUID, uuid4

from eventsourcing.application import Application
from eventsourcing.domain import Aggregate, event


class Holder(Aggregate):
    def __init__(self) -> None:
        self.held: dict[str, object] = {}

    @event("Changed")
    def change(self, vehicle_id: str, last_mile_id: str, place_id: int) -> None:
        self.held = {"vehicle": vehicle_id, "last_mile": last_mile_id, "place": place_id}


def commands_per_second(path: Path, trucks: int, commands: int, *, tuned: bool) -> float:
    """The rate of commands that each load a truck, a queue and a spot, and save three events.

    `tuned` stops the cache from asking the database for newer events, which it does by default.
    """
    tuning = {"AGGREGATE_CACHE_FASTFORWARD": "n"} if tuned else {}
    app = _application(path, AGGREGATE_CACHE_MAXSIZE="0", **tuning)
    ids = _create(app, 3 * trucks)
    vehicle_id = str(uuid4())
    began = time.perf_counter()
    for number in range(commands):
        first = 3 * (number % trucks)
        changed: list[Holder] = [app.repository.get(each) for each in ids[first : first + 3]]
        for holder in changed:
            holder.change(vehicle_id, vehicle_id, number)
        app.save(*changed)
    return commands / (time.perf_counter() - began)


def replayer(path: Path, streams: int, events: int) -> Callable[[int], object]:
    """Store the events in this many streams. The result replays the stream of a given number."""
    app = _application(path)
    ids = _create(app, streams)
    vehicle_id, each_has = str(uuid4()), events // streams
    for holder_id in ids:
        holder: Holder = app.repository.get(holder_id)
        for number in range(each_has - 1):
            holder.change(vehicle_id, vehicle_id, number)
        app.save(holder)
    return lambda number: app.repository.get(ids[number])


def _application(path: Path, **settings: str) -> Application[UUID]:
    """An application on the library's SQLite module, which fsyncs each commit as Haulspot does."""
    store = {"PERSISTENCE_MODULE": "eventsourcing.sqlite", "SQLITE_DBNAME": str(path)}
    return Application(env={**store, **settings})


def _create(app: Application[UUID], number: int) -> list[UUID]:
    holders = [Holder() for _ in range(number)]
    app.save(*holders)
    return [holder.id for holder in holders]
