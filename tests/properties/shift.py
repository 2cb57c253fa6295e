"""One path through the checker's physical model, with a running service in the middle.

The checker tries every next step. Here one is chosen, so the steps are listed against a stand-in
for the service, and only the chosen one reaches the real one.
"""

import re
from functools import cached_property
from itertools import islice
from typing import NamedTuple

from domain.errors import Refusal
from tests.checker import commands
from tests.checker.faults import fault_steps
from tests.checker.pit import empty_pit
from tests.checker.search import is_finished, steps_without_faults
from tests.checker.service import Service, Step, order_in, request_ids, view_of
from tests.checker.world import Broken, Radio, Trouble, World, after_input, forget_all, share

_ANY_NUMBER = 1_000_000
_MOST_CHOICES = 200
"""A long lane can be put in a great many orders."""
_MOST_STEPS_TO_FINISH = 20_000
_MOST_REMEDIES_IN_VAIN = 300
_REMEDY = re.compile(r"For the \w+ alert|Half an hour")


class _Asked(NamedTuple):
    given: object


class _StandIn:
    """Shows the operator the real site, and notes what the service would be given."""

    def __init__(self, running, scenario):
        self._running, self._scenario = running, scenario

    @cached_property
    def view(self):
        return view_of(self._running.site, len(self._scenario.drivers))

    def step(self, given):
        return Step(_Asked(given))


class _Live:
    """The checker's `Service`, over a `RunningSite`."""

    commands_for = Service.commands_for

    def __init__(self, running, scenario):
        self.running, self.scenario = running, scenario

    def step(self, given):
        running, orders = self.running, []
        if given == ("restart",):
            running.snapshot()
            running.restart()
        running.now_ms += commands.LONG_MS * (given == ("wait",))
        before = request_ids(running.site)
        try:
            for command in self.commands_for(running.site, given):
                orders += map(order_in, commands.sent(running.decide(command)))
        except Refusal:
            return Step(_StandIn(running, self.scenario), refused=True)
        after = request_ids(running.site)
        orders = tuple(
            order._replace(latest=order.latest and order.latest == after.get(order.truck))
            for order in orders
            if order
        )
        renewed = frozenset(n for n in before if before[n] and before[n] != after.get(n))
        return Step(_StandIn(running, self.scenario), orders, renewed)


class Shift:
    """Any broken promise fails an assertion, which tells the story so far."""

    def __init__(self, running, scenario):
        self.scenario, self.story = scenario, []
        self._live = _Live(running, scenario)
        for command in commands.setting_up(scenario):
            running.decide(command)
        parts = (empty_pit(scenario), Radio(), Trouble(_ANY_NUMBER))
        self.world = World(_StandIn(running, scenario), *map(share, parts))

    def steps(self):
        """What can happen next without a fault: by itself, and by the operator's remedies."""
        ordinary, remedies = [], []
        for step in self._judged(steps_without_faults(self.world)):
            (remedies if _REMEDY.match(step[0]) else ordinary).append(step)
        return ordinary, remedies

    def faults(self, kinds):
        narrowed = _allowing(self.world, self.scenario._replace(faults=frozenset(kinds)))
        return self._judged(islice(fault_steps(narrowed), _MOST_CHOICES))

    def take(self, words, after):
        self.story.append(words)
        after = _allowing(after, self.scenario)
        if isinstance(after.service, _Asked):
            decided = after_input(after._replace(service=self._live), after.service.given)
            # A refused order changes nothing, but one that undoes a fault is not tried again.
            undone = after.trouble.value.to_undo < self.world.trouble.value.to_undo
            refused = after._replace(service=self.world.service) if undone else self.world
            ((_, after),) = self._judged([("", decided or refused)])
        self.world = after

    def finish(self, random):
        """With no more faults, and an operator who tries the remedies when all stands still."""
        in_vain = 0
        for _ in range(_MOST_STEPS_TO_FINISH):
            ordinary, remedies = self.steps()
            if not ordinary and is_finished(self.world):
                return
            in_vain = 0 if self._progress() else in_vain + (not ordinary)
            if not (ordinary or remedies) or in_vain > _MOST_REMEDIES_IN_VAIN:
                break
            self.take(*random.choice(ordinary or remedies))
        alerts = (alert["Text"] for alert in self.world.service.view.alerts)
        self._fail("\n  ".join(["The trucks do not all finish.", *alerts]))

    def close(self):
        forget_all()

    def _progress(self):
        return bool(self.story) and "finishes and leaves" in self.story[-1]

    def _judged(self, steps):
        steps = list(steps)
        for words, after in steps:
            if isinstance(after, Broken):
                self.story += filter(None, [words])
                self._fail(after.why)
        return steps

    def _fail(self, why):
        steps = (f"{number:4}. {words}" for number, words in enumerate(self.story, 1))
        raise AssertionError("\n".join([why, repr(self.scenario[1:3]), *steps]))


def _allowing(world, scenario):
    pit = world.pit.value
    return (
        world
        if pit.scenario is scenario
        else world._replace(pit=share(pit._replace(scenario=scenario)))
    )
