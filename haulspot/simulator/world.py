"""What every actor in a run shares."""

from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from random import Random
from typing import TYPE_CHECKING

from haulspot.simulator.clock import Clock
from haulspot.simulator.control import Control
from haulspot.simulator.link import Link
from haulspot.simulator.mine import Area, Mine
from haulspot.simulator.radio import Radio
from haulspot.simulator.referee import Referee

if TYPE_CHECKING:
    from haulspot.simulator.manoeuvre import Manoeuvre
    from haulspot.simulator.task import Task
    from haulspot.simulator.truck import Truck


@dataclass(kw_only=True)
class World:
    mine: Mine
    clock: Clock
    radio: Radio
    control: Control
    referee: Referee
    random: Random
    on_event: Callable[[str], None] | None
    faulty: bool = False
    """Whether things go wrong at present."""
    shift_over: bool = False
    trucks: dict[str, "Truck"] = field(default_factory=dict)
    lines: dict[int | str, list["Manoeuvre"]] = field(default_factory=lambda: defaultdict(list))
    """The trucks in single file at each queue, front first, with those waiting outside it."""
    tasks: dict[Area, list["Task"]] = field(default_factory=lambda: defaultdict(list))
    """The trucks that are being served in each area, and then those spotted and awaiting it."""
    place_ids: dict[str, int] = field(default_factory=dict)
    """By the place's UUID."""
    zone_ids: set[str] = field(default_factory=set)
    """Zones that the service has spoken of and that may be active."""
    all_stops: dict[Link, str] = field(default_factory=dict)
    """The id of the all-stop of each AHS that has one on."""
    loads: int = 0
    tonnes: float = 0
    faults: Counter[str] = field(default_factory=Counter)
    remedies: Counter[str] = field(default_factory=Counter)

    def say(self, text: str) -> None:
        if self.on_event:
            self.on_event(f"{self.clock}  {text}")

    def fault(self, kind: str, subject: str) -> None:
        self.faults[kind] += 1
        self.say(f"{subject}: {kind} (fault)")

    def goes_wrong(self, chance: float, kind: str, subject: str) -> bool:
        wrong = self.faulty and self.random.random() < chance
        if wrong:
            self.fault(kind, subject)
        return wrong
