"""Which haulage systems are there. It is known in memory only, and only to the leader."""

import time
from functools import partial
from typing import Any, NamedTuple

from domain.fleet.commands import ReviewConnections
from domain.times import iso
from formats.wire.outbound import Envelope
from service.clock import now_ms
from service.dispatcher import Dispatcher, own_cause
from service.links import Link


class _Heard(NamedTuple):
    time_ms: int
    via: str


class Connections:
    def __init__(self, dispatcher: Dispatcher, away_s: float) -> None:
        self._dispatcher = dispatcher
        self._away_s = away_s
        self._heard: dict[str, _Heard] = {}
        self._away_since: dict[str, float] = {}
        self._quiet_since: dict[str, float] = {}
        self._reviewed: object = None

    def hear(self, ahs_id: str, via: str, link: Link | None) -> None:
        self._heard[ahs_id] = _Heard(now_ms(), via)
        self._quiet_since.pop(ahs_id, None)
        if link:
            link.spoken_on = True

    def lossy(self) -> frozenset[str]:
        """The fleets whose transport can lose a message without losing the connection."""
        links = self._dispatcher.hub.links
        route = self._dispatcher.hub.route
        return frozenset(
            ahs_id
            for link in links
            if not link.proves_delivery
            for ahs_id in link.ahs_ids
            if route(ahs_id) is link
        )

    def review(self) -> None:
        """Raise and clear the alerts on absent systems. Call from a step, now and then."""
        dispatcher, now = self._dispatcher, time.monotonic()
        fleets = dispatcher.site.fleets
        if self._reviewed is not dispatcher.delivery:  # Nobody could connect while it did not lead.
            self._reviewed, self._away_since = dispatcher.delivery, {}
        connected = frozenset(filter(self._link_of, fleets))
        self._away_since = {k: self._away_since.get(k, now) for k in fleets.keys() - connected}
        self._heard = {key: heard for key, heard in self._heard.items() if key in fleets}
        self._probe_quiet_webhooks(connected, now)
        away = (key for key, since in self._away_since.items() if now - since >= self._away_s)
        dispatcher.apply(ReviewConnections(connected, frozenset(away)), own_cause("Tick"))

    def states(self) -> dict[str, dict[str, Any]]:
        """Each fleet's connection, in the API's keys. Empty on a node that does not lead."""
        if self._dispatcher.trouble:
            return {}
        return {ahs_id: self._state(ahs_id) for ahs_id in self._dispatcher.site.fleets}

    def _probe_quiet_webhooks(self, connected: frozenset[str], now: float) -> None:
        """Only a post shows that a webhook has gone. The site's own fleet is harmless to repeat."""
        dispatcher = self._dispatcher
        self._quiet_since = {key: self._quiet_since.get(key, now) for key in connected}
        for ahs_id, since in self._quiet_since.items():
            link = self._link_of(ahs_id)
            if link and link.transport == "Webhook" and now - since >= self._away_s:
                self._quiet_since[ahs_id] = now
                probe = Envelope(now_ms()).own_equipment(dispatcher.site)
                dispatcher.after_commit(partial(link.push, [probe]))

    def _state(self, ahs_id: str) -> dict[str, Any]:
        link, heard = self._link_of(ahs_id), self._heard.get(ahs_id)
        via = link.transport if link else heard and heard.via
        return {
            "Connected": link is not None,
            "Transport": via and (via if via in ("WebSocket", "MQTT") else "REST"),
            "LastHeard": heard and iso(heard.time_ms),
        }

    def _link_of(self, ahs_id: str) -> Link | None:
        link = self._dispatcher.hub.route(ahs_id)
        if link is None or link.closed.done():
            return None
        # A broker takes messages whether or not anyone is there to read them.
        return link if link.proves_delivery or link.spoken_on else None
