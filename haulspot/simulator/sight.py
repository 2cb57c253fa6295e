"""What anyone can see in the pit: where trucks stand or move, and the order of each lane."""

from haulspot.simulator.manoeuvre import Manoeuvre
from haulspot.simulator.mine import Area
from haulspot.simulator.world import World


class Sight:
    """Trucks are known by `EquipmentId`. Nothing here shows what one was granted or has heard."""

    def __init__(self, world: World) -> None:
        self._world = world

    def knows(self, truck_id: str) -> bool:
        return truck_id in self._world.trucks

    def in_areas(self) -> dict[str, Area]:
        return {body.truck.id: body.area for body in self._bodies() if not body.towed}

    def towed(self) -> list[str]:
        return [body.truck.id for body in self._bodies() if body.towed]

    def is_gone(self, truck_id: str) -> bool:
        """It is out on the haul roads, parked, or has been towed aside."""
        return self._body(truck_id) is None

    def stands_clear(self, truck_id: str) -> bool:
        """It stands still, on no spot and in no queue."""
        body = self._body(truck_id)
        return body is None or not (body.inside or body.truck.motion.speed)

    def is_clear_of(self, truck_id: str, place_id: int) -> bool:
        body = self._body(truck_id)
        return not (body and body.inside and body.inside.key == place_id)

    def spot_under(self, truck_id: str) -> int | str | None:
        body = self._body(truck_id)
        return body.ground.key if body and body.ground else None

    def lane(self, queue_id: int) -> list[str]:
        """The trucks that have come by a queue, front first. Those beyond it lead."""
        beyond = [body for body in self._bodies() if queue_id in body.passed and not body.towed]
        beyond.sort(key=lambda body: (not body.ground, -len(body.passed), _position(body)))
        return [body.truck.id for body in (*beyond, *self._world.lines[queue_id])]

    def is_in_lane(self, truck_id: str, queue_id: int) -> bool:
        return self._body(truck_id) in self._world.lines[queue_id]

    def front_of(self, queue_id: int) -> tuple[str, complex] | None:
        """The first truck in a queue's line, and where it is."""
        line = self._world.lines[queue_id]
        return (line[0].truck.id, line[0].truck.motion.pose[0]) if line else None

    def _bodies(self) -> list[Manoeuvre]:
        return [truck.last_mile.body for truck in self._world.trucks.values() if truck.last_mile]

    def _body(self, truck_id: str) -> Manoeuvre | None:
        last_mile = self._world.trucks[truck_id].last_mile
        return last_mile.body if last_mile and not last_mile.body.towed else None


def _position(body: Manoeuvre) -> int:
    return body.line.index(body) if body.line else 0
