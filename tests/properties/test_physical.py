"""Random shifts over slow links, judged by where the trucks are, on sites too large to search.

The pit, the links, the faults, the operator and the judge are the checker's. `RunningSite` checks
the invariants, the lifecycles and replay at every command. At the end the faults stop, every
truck must finish, and the log must verify.
"""

import re
import sys
from contextlib import closing
from random import Random

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule

from tests.checker.faults import EVERY_FAULT, HALTS
from tests.properties.listener import PlaceListener
from tests.properties.running_site import RunningSite
from tests.properties.shift import Shift
from tests.properties.sites import scenarios

picks = st.integers(0, 999)
# A move is paired so that the ground moved to can be excluded.
FAULTS = [*((each,) for each in sorted(EVERY_FAULT | HALTS)), ("exclusion", "move")]
HELD_UP = ("nothing", "The service hears", "receives the", "operator orders|reconnects| ends$")
"""The words of steps that wait: reports, orders, or the mending of a fault."""


class PhysicalMine(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.service = RunningSite(PlaceListener())
        self.shift = None

    @initialize(scenario=scenarios(), seed=picks, count=st.integers(0, 60))
    def begin(self, scenario, seed, count):
        self.shift, self.seed = Shift(self.service, scenario), seed
        self.work(seed, count, "nothing")

    @rule(seed=picks, count=st.integers(1, 15), held_up=st.sampled_from(HELD_UP))
    def work(self, seed, count, held_up):
        random = Random(seed)
        for _ in range(count):
            ordinary, _ = self.shift.steps()
            if free := [step for step in ordinary if not re.search(held_up, step[0])]:
                self.shift.take(*random.choice(free))

    @rule(kinds=st.sampled_from(FAULTS), which=picks)
    def go_wrong(self, kinds, which):
        if faults := self.shift.faults(self.shift.scenario.faults.intersection(kinds)):
            self.shift.take(*faults[which % len(faults)])

    @rule(which=picks)
    def follow_a_remedy(self, which):
        if remedies := self.shift.steps()[1]:
            self.shift.take(*remedies[which % len(remedies)])

    def teardown(self):
        with closing(self.service):
            if self.shift:
                with closing(self.shift):
                    if sys.exception() is None:
                        self.shift.finish(Random(self.seed))
                        self.service.verify()


TestPhysicalMine = PhysicalMine.TestCase
TestPhysicalMine.settings = settings(
    max_examples=settings.default.max_examples // 2, stateful_step_count=60
)
