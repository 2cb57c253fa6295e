"""A running site: the dispatcher, its workers, and the loops that keep both going."""

import asyncio
import logging
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from math import inf
from typing import TypeVar
from weakref import WeakValueDictionary

from domain.backoff import Backoff
from domain.errors import Unavailable
from domain.rules.site import unheeded
from domain.site.commands import NoteLosses, TakeCharge, Tick
from domain.site.events import Loss
from eventstore.errors import NotLeading, StoreError, StoreUnavailable
from eventstore.location import Location
from eventstore.log import Log
from eventstore.writer import Writer
from projections.views import Views
from service.connections import Connections
from service.dispatcher import Dispatcher, own_cause, trouble_from
from service.file_worker import FileWorker
from service.links import Hub
from service.log_limit import LogLimit
from service.refusals import Refusals
from service.refused_fleets import RefusedFleets
from service.settings import Settings
from service.streams import Streams
from service.traffic import Traffic
from service.undelivered import Undelivered
from service.witness import Witness
from service.workers import Workers
from service.zone_pacer import ZonePacer

T = TypeVar("T")

_RETRY_S = 0.25
_RELOAD = Backoff(250, 8_000)
_PROJECT_EVERY_S = 0.2
_SNAPSHOT_CHECK_S = 1.0

logger = logging.getLogger(__name__)


class Service:
    def __init__(self, location: Location, log: Log, settings: Settings) -> None:
        self.location = location
        self.log = log
        self.settings = settings
        self.dispatcher = Dispatcher(Hub(), settings.page_size)
        self.refusals = Refusals(self.dispatcher)
        self.log_limit = LogLimit(self.dispatcher, settings.log_mib_per_hour, lambda: self.stopping)
        self.traffic = Traffic()
        self.undelivered = Undelivered(self.dispatcher)
        self.connections = Connections(self.dispatcher, settings.away_s)
        self.refused_fleets = RefusedFleets(self.dispatcher)
        self.streams = Streams()
        self.workers = Workers(location, processes=settings.worker_processes)
        self.key_locks: WeakValueDictionary[str, asyncio.Lock] = WeakValueDictionary()
        """By idempotency key, for the writes of two commits that are under way."""
        self.projected = 0
        """The position that the read models are known to have reached."""
        self.filling: dict[str, int] | None = None
        """By name, the position of each read model that is behind. None until they are opened."""
        self.views_trouble: str | None = None
        self.stopping = False
        self.losses: frozenset[str] = frozenset()
        """The marks of the losses of commits that any node has reported."""
        self._witness = Witness(location)
        self._zone_pacer = ZonePacer(self.dispatcher)
        self._event_number = 0
        self._relapses, self._rest_until = 0, -inf
        self._loops: list[asyncio.Task[None]] = []

    @property
    def position(self) -> int:
        return max(self.dispatcher.position, self.projected)

    @property
    def history_percent(self) -> int | None:
        """How much of the log the read model that is furthest behind has read."""
        if self.filling:
            return min(99, 100 * min(self.filling.values()) // max(self.projected, 1))
        return None if self.filling is None else 100

    @property
    def leads(self) -> bool:
        return self.dispatcher.trouble is None and self.log.still_leads()

    async def start(self) -> None:
        """Lead if possible, and start the loops. An unreadable log raises `StoreError`."""
        await self._take_charge()
        loops = (
            self._watch_log(),
            self._keep_charge(),
            self._keep_time(),
            self._project(),
            self._snapshot(),
        )
        self._loops = [asyncio.create_task(loop) for loop in (*loops, self._zone_pacer.run())]

    async def stop(self) -> None:
        self.stopping = True
        for loop in self._loops:
            loop.cancel()
        await asyncio.gather(*self._loops, return_exceptions=True)
        self.dispatcher.flush()
        self.dispatcher.stand_down(Unavailable("Stopping", "The service is stopping."))
        self.log.resign()
        await asyncio.gather(self.workers.stop(), asyncio.to_thread(self._witness.close))

    async def _take_charge(self, *, after_failure: bool = False) -> None:
        dispatcher, settings = self.dispatcher, self.settings
        try:
            if not await asyncio.to_thread(self.log.lead):
                dispatcher.trouble = Unavailable("NotLeader", "Another node leads this site.")
                return
            if not after_failure:
                dispatcher.trouble = Unavailable("Starting", "This node is taking the lead.")
            losses = await asyncio.to_thread(self._or_resign, self._prove_lead, after_failure)
        except StoreUnavailable as error:  # It can still answer queries.
            dispatcher.trouble = trouble_from(error)
            return
        writer = await asyncio.to_thread(self._or_resign, self._load)
        self._forget_lost(losses)
        # With no pause, so that no message is decided on a restored site before this command.
        dispatcher.flush()
        dispatcher.take_charge(writer)
        command = TakeCharge(settings.clearance_m, settings.silence_s, writer.just_restored, losses)
        dispatcher.apply_soon(command, own_cause("Start"))
        dispatcher.flush()

    def _prove_lead(self, after_failure: bool) -> tuple[Loss, ...]:
        self.log.check_format()
        if after_failure:
            # Cheaper than the load, and a node that cannot commit must not look ready.
            self.log.check_writable()
        return self._witness.take_lead(self.log)

    def _or_resign(self, step: Callable[..., T], *args: object) -> T:
        try:
            return step(*args)
        except Exception:
            self.log.resign()
            raise

    def _load(self) -> Writer:
        """Load the log. A fault that returns after each load earns ever longer rests."""
        relapsed = time.monotonic() < self._rest_until + _RELOAD.cap_ms / 1000
        self._relapses = self._relapses + 1 if relapsed else 0
        try:
            return Writer(self.log, self.location.snapshots, self._witness.last_commit)
        finally:
            self._rest_until = time.monotonic() + _RELOAD.pause_s(self._relapses)

    async def _keep_charge(self) -> None:
        """Notice the loss of the lead, and take it whenever it is free and the log writable."""
        dispatcher, reported = self.dispatcher, ""
        while True:
            await asyncio.sleep(_RETRY_S)
            if dispatcher.trouble is None:
                if self.log.still_leads():
                    continue
                logger.error("Not dispatching for now: this node has lost the lead")
                dispatcher.stand_down(trouble_from(NotLeading()))
            assert dispatcher.trouble is not None
            failed = dispatcher.trouble.reason != "NotLeader"
            if failed and time.monotonic() < self._rest_until:
                continue
            try:
                await self._take_charge(after_failure=failed)
            except Exception as error:
                dispatcher.trouble = trouble_from(error)
            if dispatcher.trouble is None:
                logger.info("Dispatching from position %d", dispatcher.position)
                reported = ""
            elif reported != dispatcher.trouble.detail:
                logger.warning("Not dispatching: %s", reported := dispatcher.trouble.detail)

    async def _watch_log(self) -> None:
        """Report the commits that the log has lost, and as the leader, act on every report."""
        dispatcher, reported = self.dispatcher, ""
        while True:
            try:
                losses, reported = await asyncio.to_thread(self._witness.look), ""
                self._forget_lost(losses)
                if dispatcher.trouble is None and unheeded(dispatcher.site, losses):
                    dispatcher.apply_soon(NoteLosses(losses), own_cause("Loss"))
            except Exception as error:
                if reported != str(error):
                    reported, bug = str(error), not isinstance(error, StoreError)
                    logger.warning("The log cannot be checked: %s", error, exc_info=bug)
            await asyncio.sleep(_RETRY_S)

    def _forget_lost(self, losses: tuple[Loss, ...]) -> None:
        """Drop whatever this node has cached of a history that may be gone."""
        if marks := {loss.mark for loss in losses} - self.losses:
            self.losses |= marks
            self.workers.reset(but=Views)
            if self.dispatcher.trouble:
                self.dispatcher.position = 0

    async def _keep_time(self) -> None:
        backoff, clock = self.settings.backoff, self.dispatcher.clock

        def tick() -> None:
            self.dispatcher.read_clock()
            command = Tick(clock.ticked_ms, backoff, self.connections.lossy())
            decision = self.dispatcher.apply(command, own_cause("Tick"))
            self.connections.review()
            self.undelivered.review()
            self.refusals.record_count()
            self.dispatcher.after_commit(partial(setattr, clock, "ticked_ms", decision.now_ms))

        while True:
            await asyncio.sleep(min(1.0, backoff.first_ms / 2000))
            with suppress(Unavailable):
                await self.dispatcher.run(tick)

    async def _project(self) -> None:
        """Keep the read models near the log, so that a query has little catching up to do."""
        views, idle_at = self.workers.of(Views), None
        while True:
            opening = self.filling is None  # The first readers of the present go before the fill.
            if self.dispatcher.trouble or self.filling or idle_at != self.dispatcher.position:
                try:
                    progress = await views.call(Views.progress, fill=bool(self.filling))
                    self.projected, self._event_number, self.filling = progress[:3]
                    self._witness.in_memory = progress.lost
                    idle_at, self.views_trouble = self.projected, None
                except Exception as error:
                    if self.views_trouble != str(error):
                        bug = not isinstance(error, Unavailable)
                        logger.error("Queries will fail for now: %s", error, exc_info=bug)
                    self.views_trouble = str(error)
                    await asyncio.sleep(1)
            await asyncio.sleep(0 if self.filling and not opening else _PROJECT_EVERY_S)

    async def _snapshot(self) -> None:
        worker, every = self.workers.of(FileWorker), self.settings.snapshot_every
        saved_at, mend = 0, bool(self.location.snapshots.positions())
        losses = self.losses
        while True:
            await asyncio.sleep(_SNAPSHOT_CHECK_S)
            mend, losses = mend or losses != self.losses, self.losses
            if mend or self._event_number - saved_at >= every:
                try:
                    saved_at, mend = await worker.call(FileWorker.snapshot, every, mend=mend), False
                except Exception as error:
                    bug = not isinstance(error, Unavailable)
                    logger.error("No snapshot was saved: %s", error, exc_info=bug)
                    await asyncio.sleep(30 * _SNAPSHOT_CHECK_S)
