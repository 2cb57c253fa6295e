"""The one path of a wire message, whichever transport brings it."""

import asyncio
from dataclasses import replace
from functools import partial

from domain.base import Command, Event
from domain.errors import Conflict, Forbidden, Refusal
from domain.fleet.commands import DefineFleet, ResendOwed, TruckCommand
from domain.fleet.fleet import Fleet
from domain.fleet.telemetry_commands import FleetReport
from domain.lastmile.commands import Approach
from domain.places.commands import SetPath
from domain.rules.decision import Decision
from domain.zones.commands import AnswerSync, AnswerZone
from domain.zones.events import SyncRejected
from eventstore.commits import Cause
from formats.cutting import cut
from formats.wire.cache import Download
from formats.wire.commands import to_command
from formats.wire.inbound import Message, read_message
from formats.wire.on_record import text_on_record
from formats.wire.outbound import Envelope
from formats.wire.rejections import rejection
from service import own_positions
from service.callers import Caller
from service.clock import now_ms
from service.delivery import Sender
from service.dispatcher import MAX_BATCH, BeforeCommit, own_cause
from service.links import Link
from service.refusals import KEPT_CHARACTERS
from service.service import Service
from service.telemetry import TelemetrySource
from service.token_bucket import TokenBucket


class Conversation:
    """One client's conversation. Without a link, replies go where its fleet's messages go."""

    def __init__(self, service: Service, caller: Caller, via: str, link: Link | None) -> None:
        self._service = service
        self._dispatcher = service.dispatcher
        self._caller = caller
        self._via = via
        self._link = link
        self._connected = via == "WebSocket"
        """Elsewhere only a client's own words show that it has been away."""
        self._telemetry = TelemetrySource(service, caller, link, self._check_speaks_for)
        rate = service.settings.messages_per_second
        self._bucket = TokenBucket(rate, rate)

    def open(self, *, greet: bool = True) -> None:
        link = self._link
        assert link is not None
        link.transport, link.speaker = self._via, self._caller.name
        self._dispatcher.hub.links.add(link)
        if greet:
            self._dispatcher.submit(
                lambda: self._greet(link, Envelope(now_ms())), lambda _: link.close("Unavailable")
            )

    def close(self) -> None:
        link = self._link
        assert link is not None
        link.close("Gone")
        # In its turn, behind any message of this conversation that is still to be decided.
        self._dispatcher.submit(partial(self._dispatcher.after_commit, self._unbind), self._unbind)

    async def receive(self, data: str | bytes) -> None:
        """Queue a message behind those before it. It waits only to slow down a fast sender."""
        while wait_s := self._bucket.take():
            await asyncio.sleep(wait_s)
        await self._service.log_limit.before_message(self._caller.name or "ahs", self._via)
        while self._dispatcher.waiting >= MAX_BATCH:
            await asyncio.sleep(0)
        self._dispatcher.submit(partial(self.handle, data), partial(self._reject, data))

    def handle(self, data: str | bytes, before_commit: BeforeCommit | None = None) -> None:
        """A step of the dispatcher. A refusal is put on record and raised."""
        kind, vehicle_id, command = "Unreadable", None, None
        for ahs_id in self._link.ahs_ids if self._link else ():
            self._hear(ahs_id)
        try:
            message = read_message(data)
            kind, command = message.kind, to_command(message)
            self._service.traffic.received[kind] += 1
            if command is None:
                self._without_command(message)
                self._telemetry.keep_streams(message)
                return
            vehicle_id = command.vehicle_id if isinstance(command, TruckCommand) else None
            decision = self._apply(command, message, vehicle_id, before_commit)
            if decision.refusal:
                raise decision.refusal
            self._telemetry.keep_streams(message)
            if isinstance(command, DefineFleet):
                self._hear(command.ahs_id)
                self._service.refused_fleets.accepted(self._caller.name)
                own_positions.send_latest(self._service, command.ahs_id)
        except Refusal as refusal:
            self._service.traffic.refused[refusal.reason] += 1
            text = cut(data, KEPT_CHARACTERS)
            self._service.refusals.record(refusal, self._cause(kind, text), vehicle_id)
            if isinstance(command, DefineFleet) and isinstance(refusal, Conflict | Forbidden):
                self._service.refused_fleets.refused(command, self._caller.name, self._link)
            raise

    def _apply(
        self,
        command: Command,
        message: Message,
        vehicle_id: str | None,
        before_commit: BeforeCommit | None,
    ) -> Decision:
        if vehicle_id:
            self._check_speaks_for(vehicle_id, unlisted_too=isinstance(command, Approach))
        elif isinstance(command, SetPath):
            self._check_has_fleet()
        elif isinstance(command, FleetReport):
            command = replace(command, ahs_ids=self._telemetry.fleets_meant_by(message))
        if isinstance(command, AnswerSync) and (link := self._link or self._route(vehicle_id)):
            request_id = link.match_sync(command.vehicle_id, command.request_id)
            command = replace(command, request_id=request_id)
        if isinstance(command, DefineFleet):
            command, before_commit = self._as_own_fleet(command, before_commit)
        way_back = self._link
        if way_back is None and vehicle_id and not self._fleet_of(vehicle_id):
            links = self._own_links()
            way_back = links.pop() if len(links) == 1 else None
        sender = Sender(way_back, vehicle_id, message.correlation_id)
        cause = self._cause(message.kind, text_on_record(message))
        decision = self._dispatcher.apply(command, cause, sender, before_commit)
        if isinstance(command, AnswerZone) and (link := self._link or self._route(vehicle_id)):
            # Rejecting one of a sync's zones answers that sync, so it awaits no other answer.
            for event in decision.events:
                if isinstance(event, SyncRejected):
                    link.match_sync(event.vehicle_id, event.request_id)
        return decision

    def _as_own_fleet(
        self, fleet: DefineFleet, before_commit: BeforeCommit | None
    ) -> tuple[Command, BeforeCommit]:
        link, hub, caller = self._link, self._dispatcher.hub, self._caller
        if caller.fleet not in (None, fleet.ahs_id):
            raise Forbidden("NotYourFleet", f"You speak only for AHSId {caller.fleet}.")

        def bind(decision: Decision) -> Event | None:
            # Only once the definition is accepted, and before its messages are addressed.
            if caller.name is not None:
                hub.reserve(fleet.ahs_id, caller.name)
            if link:
                hub.bind(fleet.ahs_id, link)
            return before_commit(decision) if before_commit else None

        reconnected = not self._connected or hub.route(fleet.ahs_id) is not link
        return replace(fleet, owner=self._caller.name, reconnected=reconnected), bind

    def _check_speaks_for(self, vehicle_id: str, *, unlisted_too: bool = False) -> None:
        fleet = self._fleet_of(vehicle_id)
        if fleet is None:
            allowed = unlisted_too or self._caller.name is None
        elif self._caller.name is not None:
            allowed = fleet.owner == self._caller.name
        else:
            own = self._link.ahs_ids if self._link else None
            allowed = not own or fleet.ahs_id in own
        if not allowed:
            raise Forbidden("NotYourVehicle", f"The vehicle {vehicle_id} is not in your fleet.")
        if fleet:
            self._service.refused_fleets.check(self._caller.name, self._link)
            if not (self._link and self._link.ahs_ids):
                self._hear(fleet.ahs_id)

    def _hear(self, ahs_id: str) -> None:
        self._service.connections.hear(ahs_id, self._via, self._link)

    def _check_has_fleet(self) -> None:
        """Paths are the whole site's, so they are open to any haulage system that is on it."""
        name, fleets = self._caller.name, self._dispatcher.site.fleets
        if name is not None and all(fleet.owner != name for fleet in fleets.values()):
            raise Forbidden("NoFleet", "Send your FleetDefinitionV2 before you set a path.")

    def _fleet_of(self, vehicle_id: str) -> Fleet | None:
        site = self._dispatcher.site
        truck = site.trucks.get(vehicle_id)
        return site.fleets[truck.ahs_id] if truck and truck.ahs_id else None

    def _without_command(self, message: Message) -> None:
        if message.kind in ("SpotServiceV1", "PlaceCommandV1"):
            link = self._link or self._own_route(message)
            envelope = Envelope(now_ms(), message.correlation_id)
            if message.kind == "PlaceCommandV1":
                self._send_places(link, envelope, pages=message.body.scope == "/")
            elif link.edition != message.body.api or not self._connected:
                link.edition = message.body.api
                self._greet(link, envelope)

    def _greet(self, link: Link, envelope: Envelope) -> None:
        dispatcher = self._dispatcher
        link.greeted, link.listening = True, link.edition == 1
        cache = dispatcher.delivery.places
        greeting = cache.download(envelope, link.max_bytes) if link.listening else Download(())
        greeting.opening = [*envelope.greeting(link.edition, dispatcher.site), *greeting.opening]
        dispatcher.after_commit(partial(link.push_greeting, greeting))

    def _send_places(self, link: Link, envelope: Envelope, *, pages: bool) -> None:
        cache, limit = self._dispatcher.delivery.places, link.max_bytes
        if pages:
            answer = cache.download(envelope, limit)
        else:
            answer = Download([cache.summary(envelope, limit)])
        self._dispatcher.after_commit(partial(link.push_answer, answer))

    def _reject(self, data: str | bytes, refusal: Refusal) -> None:
        if self._link:
            self._link.push([rejection(data, refusal, self._link.edition, now_ms())])

    def _route(self, vehicle_id: str | None) -> Link | None:
        truck = self._dispatcher.site.trucks.get(vehicle_id or "")
        return self._dispatcher.hub.route(truck.ahs_id if truck else None)

    def _own_route(self, message: Message) -> Link:
        """Where to answer a message that came with no link and names no fleet."""
        links = self._own_links()
        if len(links) > 1 and (link := self._route(getattr(message.body, "vehicle_id", None))):
            links &= {link}
        if len(links) != 1:
            raise Conflict(
                "NoWayBack",
                f"There is no one connection or webhook on which to answer this {message.kind}. "
                "Define the fleet and set its webhook; among several fleets, name a VehicleId.",
            )
        return links.pop()

    def _own_links(self) -> set[Link]:
        name, hub = self._caller.name, self._dispatcher.hub
        fleets = self._dispatcher.site.fleets
        own = {ahs_id for ahs_id, fleet in fleets.items() if name in (None, fleet.owner)}
        # A webhook may be set before its fleet is defined.
        own = own or {key for link in hub.links if link.speaker == name for key in link.ahs_ids}
        return {link for ahs_id in own if (link := hub.route(ahs_id))}

    def _cause(self, kind: str, text: str) -> Cause:
        return Cause(self._caller.name or "ahs", self._via, kind, text)

    def _unbind(self, _: Refusal | None = None) -> None:
        link, dispatcher = self._link, self._dispatcher
        assert link is not None
        for ahs_id in dispatcher.hub.remove(link):
            dispatcher.apply_soon(ResendOwed(ahs_id), own_cause("Delivery"))
        while link.task_starts:
            notice = link.task_starts.popleft().notice
            assert notice is not None
            dispatcher.note_undelivered(notice.vehicle_id)
