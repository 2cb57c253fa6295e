"""Questions about the site. Each goes to a worker that has seen every acknowledged write."""

import json
from collections.abc import Callable
from typing import Any

from formats.typed_times import read_moment
from formats.wire.outbound import dumps
from projections import queries
from projections.catalogue import FOR_MEASURES
from projections.connections import with_connections
from projections.history import HistoryFilter
from projections.history_pages import history_page
from projections.incident.report import MOST_COMMITS_SERVED, Incidents, Question, Report
from projections.past import TimeTravel
from projections.queries import Found, Page
from projections.reading import Reports
from projections.stats import Period
from projections.views import Views
from service.clock import now_ms
from service.service import Service

Read = tuple[int, Found]
"""The position that an answer holds for, and the answer."""


async def ask(service: Service, at: str | None, question: Callable[..., Found], *args: Any) -> Read:
    """Put a question of `projections.queries` to the site as it is, or as it was `at`."""
    views = service.workers.of(Views)
    if at is None:
        return await views.call(Views.ask, question, *args)
    moment = read_moment("at", at, now_ms())
    head = await views.call(Views.catch_up)
    return await service.workers.of(TimeTravel).call(TimeTravel.ask, moment, head, question, *args)


async def fleets(service: Service, at: str | None, page: Page) -> Read:
    """Fleets, with the connections that this node has. The past has none."""
    states = service.connections.states() if at is None else {}
    return await ask(service, at, with_connections, states, queries.page_of, "fleets", page, {})


async def trucks(service: Service, at: str | None, page: Page) -> Read:
    listed = ("trucks", page, {"listed": [1]})
    return await ask(
        service, at, with_connections, _connected(service, at), queries.page_of, *listed
    )


async def truck(service: Service, at: str | None, name: str) -> Read:
    """A truck, with the streams that this node has of it. The past has none."""
    position, found = await ask(
        service, at, with_connections, _connected(service, at), queries.truck, name
    )
    if at is not None:
        return position, found
    document = json.loads(found.body)
    document["Telemetry"] = service.streams.document(document["EquipmentId"])
    return position, Found(dumps(document).encode())


async def events(
    service: Service, wanted: HistoryFilter, page: Page, *, newest_first: bool, full: bool
) -> Read:
    views = service.workers.of(Views)
    return await views.call(history_page, wanted, page, newest_first=newest_first, full=full)


async def last_miles(service: Service, page: Page, vehicle: str | None) -> Read:
    views = service.workers.of(Views)
    return await views.call(Views.ask_of, FOR_MEASURES, queries.last_miles, page, vehicle)


async def stats(service: Service, period: Period, *, detail: bool) -> Read:
    await service.workers.of(Views).call(Views.catch_up, FOR_MEASURES)
    position, body = await service.workers.of(Reports).call(Reports.stats, period, detail=detail)
    return position, Found(body)


async def incident_report(service: Service, question: Question) -> Report:
    worker = service.workers.of(Incidents)
    return await worker.call(Incidents.report, question, MOST_COMMITS_SERVED)


def _connected(service: Service, at: str | None) -> dict[str, dict[str, Any]]:
    states = service.connections.states() if at is None else {}
    return {ahs_id: {"Connected": state["Connected"]} for ahs_id, state in states.items()}
