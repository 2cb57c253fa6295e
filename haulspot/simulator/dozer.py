"""The dozer driver, who makes regular rounds of the paddocks."""

from haulspot.simulator.world import World

_DOZER_ROUND_S = 420


class Dozer:
    """Flattens the paddock's piles, so that their spots can be used again."""

    def __init__(self, world: World) -> None:
        self._world = world
        paddocks = (area for area in world.mine.areas if area.task == "DumpPaddock")
        self._spots = [spot for area in paddocks for spot in area.spots]

    async def make_round(self) -> None:
        world = self._world
        for spot in self._spots:
            path = f"/api/places/{spot.id}"
            view = await world.control.find(path, (404,))
            if view and view["SpotV1"]["SpotState"] == "Exhausted":
                await world.control.attempt("POST", f"{path}/reset")
                world.say(f"The dozer has flattened spot {spot.id}")
        world.clock.errand_after(_DOZER_ROUND_S, self.make_round)
