"""One truck's drive to a spot, as a scenario leads it."""

from dataclasses import dataclass

from formats.wording import show_json
from haulspot.conformance.judge.transcript import Entry, Json, places_granted
from haulspot.conformance.layout import Role, SitePlace
from haulspot.conformance.stage import MARGIN, Stage

_ASKED = ("FromWayId", "ToType", "EquipmentId", "AreaId", "PlaceId")


async def send(stage: Stage, role: Role, truck: str | None = None, who: str = "a truck") -> "Drive":
    """Have a truck approach. One that is on its way already will do."""
    spot = stage.layout.roles[role]

    def approach() -> Entry | None:
        latest = {each.truck: each for each in _first_approaches(stage)}
        for each in sorted(latest.values(), key=lambda each: each.number):
            ids = [each.id("LastMileId")]
            ends = ("LastMileDispatchingQuit", "VehicleDismissed")
            if ids[0] in stage.taken or any(stage.first(e, 0, LastMileId=ids) for e in ends):
                continue
            if not _leads_to(each, spot):
                asked = {key: each.body[key] for key in _ASKED if key in each.body}
                text = f"{stage.name(each.truck)} approaches with {show_json(asked, 200)}"
                stage.remark(f"{text}, which is not what this scenario needs. Make it quit.")
            elif truck in (None, each.truck):
                return each
        return None

    if not approach():
        owner = spot.fields["OwnerGUID"]
        to = f"equipment {owner}, " * bool(owner) + f"area {spot.fields['OwnerWayId']} or {spot}"
        who = stage.name(truck) if truck else who
        stage.cue("send", f"Send {who} along way {spot.way} to {to}.", truck, spot.id)
    found = await stage.until("its approach", approach)
    stage.taken[found.id("LastMileId")] = found.truck
    return Drive(stage, found.truck, found.number - 1, spot)


def _first_approaches(stage: Stage, truck: str | None = None) -> list[Entry]:
    """Each last mile's approach, without its repeats."""
    firsts: dict[object, Entry] = {}
    for each in stage.all("ApproachingLastMile", 0, truck):
        firsts.setdefault(each.id("LastMileId"), each)
    return list(firsts.values())


def _leads_to(approach: Entry, spot: SitePlace) -> bool:
    wanted = {
        "Equipment": approach.id("EquipmentId") == spot.fields["OwnerGUID"],
        "Area": approach.id("AreaId") == spot.fields["OwnerWayId"],
        "Place": approach.id("PlaceId") in spot.names,
    }
    to_it = wanted.get(str(approach.body.get("ToType")))
    return bool(to_it and approach.id("FromWayId") == spot.way)


@dataclass
class Drive:
    """It follows the truck into any last mile that it begins on the way."""

    stage: Stage
    truck: str
    since: int
    spot: SitePlace

    @property
    def name(self) -> str:
        return self.stage.name(self.truck)

    @property
    def ids(self) -> list[str]:
        approaches = _first_approaches(self.stage, self.truck)
        return [each.id("LastMileId") for each in approaches if each.number > self.since]

    def said(self, stem: str, place: SitePlace | None = None, after: int = 0) -> Entry | None:
        at = {"PlaceId": place.names} if place else {}
        return self.stage.first(stem, after, self.truck, LastMileId=self.ids, **at)

    def holds(self) -> list[object]:
        """The places of its latest grant."""
        stage, ids = self.stage, self.ids[-1:]
        stem = "OccupyPlace" if stage.all("OccupyPlace", self.since) else "OccupyPlaceRequest"
        grants = [g for g in stage.all(stem, self.since, self.truck) if g.id("LastMileId") in ids]
        return list(places_granted(grants[-1])) if grants else []

    async def order(self, verb: str, body: Json | None = None) -> None:
        await self.stage.site.order("POST", f"/api/trucks/{self.truck}/{verb}", body)

    async def divert(self, spot: SitePlace) -> None:
        self.spot = spot
        await self.open()
        await self.order("reissue", {"ToType": "Place", "PlaceId": spot.id})

    async def queue(self) -> None:
        """Let it drive as far as it may while its spot is closed."""
        await self.stage.until(
            f"{self.name} to stop at the front of the queue",
            lambda: self.stage.first(
                "OccupyingPlace", 0, self.truck, LastMileId=self.ids, PlaceId=self.holds()[-1:]
            ),
        )

    async def open(self) -> None:
        await self.stage.site.change(self.spot.id, PlaceState="Open")

    async def grant(self) -> None:
        await self.open()
        await self.stage.until(
            f"the grant of {self.spot}", lambda: any(p in self.spot.names for p in self.holds())
        )

    async def arrive(self) -> None:
        await self.open()
        await self.stage.until(
            f"{self.name} to reach {self.spot}",
            lambda: self.said("OccupyingPlace", self.spot) or self.said("LeftPlace", self.spot),
        )
        # A truck that comes early for the next scenario must find it closed.
        await self.stage.site.change(self.spot.id, PlaceState="Closed")

    async def answer(self, stem: str, mark: int) -> None:
        """Give a V2 truck time to answer. The scenario goes on if it does not."""
        if self.stage.edition == 2:
            await self.stage.within(
                self.stage.terms.patience_s * MARGIN, lambda: self.said(stem, after=mark)
            )

    async def kick_out(self) -> None:
        if self.spot.fields["Action"] == "Load" and not self.said("LeftPlace", self.spot):
            mark = self.stage.mark
            self.stage.say(f"Kicking {self.name} out. Let it drive off.")
            await self.order("kickout")
            await self.answer("LeavePlaceResponse", mark)

    async def leave(self) -> None:
        await self.stage.until(
            f"{self.name} to leave {self.spot}", lambda: self.said("LeftPlace", self.spot)
        )
        left = self.said("LeftPlace", self.spot)
        assert left
        self.stage.taken[left.id("LastMileId")] = self.truck

    async def finish(self) -> None:
        await self.arrive()
        await self.kick_out()
        await self.leave()

    async def another_trip(self) -> None:
        """Its reports from elsewhere are the proof that it has gone from its earlier places."""
        role: Role = "dump" if "dump" in self.stage.layout.roles else "load"
        await (await send(self.stage, role, self.truck)).finish()

    async def resume(self) -> None:
        """Let a truck that was stopped drive on, even if it has rejected its grant meanwhile."""
        await self.open()
        await self.stage.site.attempt("POST", f"/api/trucks/{self.truck}/reissue")

    async def begin_again(self, mark: int) -> None:
        """Wait for the approach of a truck whose last mile has ended, and ask for it if need be."""
        before = [e for e in _first_approaches(self.stage, self.truck) if e.number <= mark]
        stage = self.stage

        def approached() -> bool:
            return len(_first_approaches(stage, self.truck)) > len(before)

        stage.say(f"Watching for up to {stage.terms.watch_s:g} s: {self.name} must stand still.")
        if not await stage.within(stage.terms.watch_s * MARGIN, approached):
            text = f"Have {self.name} approach again from where it is, under a new LastMileId."
            stage.cue("approach", text, self.truck)
            await stage.until("its approach", approached)
        stage.taken[self.ids[-1]] = self.truck
