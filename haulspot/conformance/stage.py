"""What every scenario has: the messages so far, the person at the AHS, and ways to wait."""

from collections import defaultdict
from collections.abc import Callable, Collection
from math import inf
from typing import TypeVar

from formats.wording import shorten
from haulspot.conformance.judge.findings import Terms
from haulspot.conformance.judge.shapes import body_faults
from haulspot.conformance.judge.transcript import Entry, plain_id
from haulspot.conformance.layout import Layout
from haulspot.conformance.people import Player
from haulspot.conformance.site import Site
from haulspot.conformance.tap import Tap

T = TypeVar("T")

MARGIN = 1.05
"""The judge times a wait from a message, which may still be on its way when the wait begins."""


class Stalled(Exception):
    """What a scenario waited for did not happen."""


class Skipped(Exception):
    """A scenario was left out, or the AHS rightly did something else."""


class Stage:
    def __init__(
        self,
        site: Site,
        layout: Layout,
        tap: Tap,
        player: Player,
        terms: Terms,
        say: Callable[[str], None],
    ) -> None:
        self.site, self.layout, self.tap, self.terms = site, layout, tap, terms
        self.edition = 0
        self.fleet: dict[str, str] = {}
        """The name of each autonomous truck that is listed now, by its id."""
        self.heard: dict[str, int] = {}
        """The trucks that have spoken, each with its connection."""
        self.taken: dict[str, str] = {}
        """The truck of each last mile that a scenario has used, by LastMileId."""
        self._player, self._say = player, say
        self._fleets: dict[str, dict[str, str]] = {}
        self._defined: set[int] = set()
        self._said: defaultdict[str, list[Entry]] = defaultdict(list)
        self._remarks: set[str] = set()
        tap.on_entry, tap.on_denial = self._see, self.remark

    @property
    def mark(self) -> int:
        """The number of the last entry so far."""
        return len(self.tap.entries)

    def name(self, truck: str) -> str:
        return self.fleet.get(truck) or truck

    def all(self, stem: str, after: int, truck: str | None = None) -> list[Entry]:
        """The messages of a type, in either edition, that came after a mark."""
        return [e for e in self._said[stem] if e.number > after and truck in (None, e.truck)]

    def first(
        self, stem: str, after: int, truck: str | None = None, **among: Collection[object]
    ) -> Entry | None:
        """The first whose fields each have one of the given values."""
        fitting = (
            entry
            for entry in self.all(stem, after, truck)
            if all(entry.id(key) in map(plain_id, values) for key, values in among.items())
        )
        return next(fitting, None)

    def cue(
        self, action: str, text: str, truck: str | None = None, spot: int | None = None
    ) -> None:
        self._say(f"  > {text}")
        self._player.cue(action, truck, spot)

    def say(self, text: str) -> None:
        self._say(f"    {text}")

    def remark(self, text: str) -> None:
        if text not in self._remarks:
            self._remarks.add(text)
            self._say(f"  ! {text}")

    async def within(self, seconds: float, find: Callable[[], T | None]) -> T | None:
        end = self._player.now() + seconds
        while not (found := find()) and self._player.now() < end:
            if self._player.typed in ("s", "skip"):
                self._player.typed = None
                raise Skipped("at the terminal")
            await self._player.step(end)
        return found

    async def until(self, what: str, find: Callable[[], T | None]) -> T:
        if not (found := find()):
            self.say(f"Waiting for {what}.")
            found = await self.within(self.terms.patience_s * MARGIN, find)
        if not found:
            raise Stalled(f"waited {self.terms.patience_s:g} s for {what}")
        return found

    async def watch(self, what: str) -> None:
        self.say(f"Watching for {self.terms.watch_s:g} s: {what}.")
        await self.within(self.terms.watch_s * MARGIN, lambda: None)

    async def ready(self) -> None:
        """Give the person time for something that no message will show."""
        player = self._player
        player.typed, grace = None, self.terms.grace_s
        self.say(
            "Press Enter when that is done." if player.attended else f"Going on in {grace:g} s."
        )
        await self.within(inf if player.attended else grace, lambda: player.typed == "")

    async def connected(self) -> None:
        """Wait for an AHS that has defined its fleet, or whose trucks speak without one."""

        def is_there() -> bool:
            return bool(self.tap.connections & {*self._defined, *self.heard.values()})

        if self._player.attended and not is_there():
            self.say("Waiting for the AHS to connect and define its fleet.")
            await self.within(inf, is_there)
        await self.until("the AHS to connect and define its fleet", is_there)

    def _see(self, entry: Entry) -> None:
        if entry.source == "AHS" and entry.truck:
            self.heard[entry.truck] = entry.connection
        self._said[entry.stem].append(entry)
        if entry.source == "Note":
            self.say(f"The AHS has {entry.kind.lower()}, at {entry.text}.")
        elif entry.source == "AHS":
            if entry.kind == "FleetDefinitionV2" and not body_faults(entry):
                self._define(entry)
        elif entry.kind == "SpotServiceV1":
            self.edition = entry.body["API"]
        elif entry.kind == "MessageRejectedV1":
            self.remark(f"Haulspot refused a message: {entry.body['Detail']}")
        elif entry.kind == "VehicleDismissedV1":
            self.say(f"{self.name(entry.truck)} is dismissed: {entry.body['Description']}")

    def _define(self, entry: Entry) -> None:
        self._defined.add(entry.connection)
        self._fleets[entry.id("AHSId")] = {
            plain_id(each["EquipmentId"]): each["HID"]
            for each in entry.body["Equipment"]
            if each["Autonomous"]
        }
        before = self.fleet
        self.fleet = {key: name for each in self._fleets.values() for key, name in each.items()}
        if self.fleet != before:
            names = shorten(", ".join(self.fleet.values()), 200) or "none"
            self.say(f"The fleet's autonomous trucks are: {names}.")
