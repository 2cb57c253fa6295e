"""Which shovel, dump or bay a truck goes to next. In a real mine that is the FMS's choice."""

from collections import Counter
from typing import TYPE_CHECKING

from haulspot.simulator.mine import Area

if TYPE_CHECKING:
    from haulspot.simulator.truck import Truck


def next_area(truck: "Truck") -> Area | None:
    """The area where the truck should be done soonest, or None when it is time to park."""
    world = truck.world
    areas = world.mine.areas
    if truck.cargo:
        choices = [a for a in areas if a.task.startswith("Dump") and a.material == truck.cargo]
    elif world.shift_over:
        return None
    else:
        bays = [area for area in areas if area.task == "Fuel" and truck.loads_to_fuel <= 0]
        choices = bays or [area for area in areas if area.task == "Load"]
    bound = Counter(other.destination for other in world.trucks.values() if other is not truck)

    def seconds(area: Area) -> float:
        haul = world.mine.haul_metres.get((truck.origin, area), 0) / truck.model.metres_per_second
        work = area.task_seconds(truck.model.tonnes)
        return (max(haul, work * bound[area] / area.at_once) + work) * world.random.uniform(1, 1.3)

    return min(choices, key=seconds)
