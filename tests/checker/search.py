"""A breadth-first search of every world that a scenario can reach."""

import gc
from array import array
from typing import NamedTuple

from tests.checker.faults import fault_steps, mending_steps
from tests.checker.remedies import is_unknowable, remedy_steps
from tests.checker.steps import left_in_exclusion, ordinary_steps
from tests.checker.world import Broken, after_input, first_world, forget_all

MOST_STATES = 4_000_000
"""A search that gets this far fails, before it takes all the memory."""


class Result(NamedTuple):
    states: int
    why: str | None = None
    """The promise that is broken, if one is."""
    steps: tuple = ()
    """A shortest way to break it."""

    def __str__(self):
        if self.why is None:
            return f"no counterexample in {self.states:,} states"
        steps = (f"{number:3}. {words}" for number, words in enumerate(self.steps, 1))
        return "\n".join([self.why, *steps])


def steps_without_faults(world):
    """Every step towards the end. If a truck is stuck and nobody is told, one that is `Broken`."""
    if why := left_in_exclusion(world):
        return [("", Broken(why))]
    steps = [*ordinary_steps(world), *mending_steps(world)]
    alerts = world.service.view.alerts
    if not steps and not is_finished(world):
        if is_unknowable(world):
            steps.append(("Half an hour passes", after_input(world, ("wait",))))
        elif all(alert["Kind"] == "Silence" for alert in alerts):
            return [("", Broken("Stuck with no alert."))]
    if alerts and not world.pit.value.scenario.unattended:
        steps += remedy_steps(world)
    return steps


def is_finished(world):
    radio = world.radio.value
    quiet = not (radio.reports or radio.orders or radio.down)
    return quiet and all(t.done for t in world.pit.value.trucks) and world.service.view.idle


def search(scenario):
    gc.disable()  # Nothing here is garbage until the end, and looking for it doubles the time.
    try:
        return _Search(scenario).run()
    finally:
        forget_all()
        gc.enable()


class _Search:
    def __init__(self, scenario):
        self.worlds = [first_world(scenario)]
        self.numbers = {self.worlds[0]: 0}
        self.parents = array("i", [-1])
        self.sources, self.targets = array("i"), array("i")
        """The steps that are no fault."""

    def run(self):
        for number, world in enumerate(self.worlds):
            if number > MOST_STATES:
                return self._result(number, "The search does not end. It has got this far.")
            for is_fault, steps in enumerate((steps_without_faults(world), fault_steps(world))):
                for words, after in steps:
                    if type(after) is Broken:
                        return self._result(number, after.why, words)
                    if after is not None:
                        self._reach(number, after, is_fault)
        hopeless = self._first_that_cannot_finish()
        if hopeless is None:
            return Result(len(self.worlds))
        return self._result(hopeless, "Deadlock: from here the trucks can never all finish.")

    def _reach(self, source, world, is_fault):
        target = self.numbers.setdefault(world, len(self.worlds))
        if target == len(self.worlds):
            self.worlds.append(world)
            self.parents.append(source)
        if not is_fault:
            self.sources.append(source)
            self.targets.append(target)

    def _first_that_cannot_finish(self):
        before = [[] for _ in self.worlds]
        for source, target in zip(self.sources, self.targets, strict=True):
            before[target].append(source)
        hopeful = bytearray(map(is_finished, self.worlds))
        todo = [number for number, finished in enumerate(hopeful) if finished]
        for number in todo:
            for source in before[number]:
                if not hopeful[source]:
                    hopeful[source] = True
                    todo.append(source)
        return None if all(hopeful) else hopeful.index(False)

    def _result(self, number, why, last_words=""):
        steps = [last_words] if last_words else []
        while (parent := self.parents[number]) >= 0:
            world, reached = self.worlds[parent], self.worlds[number]
            possible = [*steps_without_faults(world), *fault_steps(world)]
            words = next(words for words, after in possible if after == reached)
            steps.append(words + _sent(world, reached))
            number = parent
        return Result(len(self.worlds), why, tuple(reversed(steps)))


def _sent(before, after):
    """The orders that a step added, and the alerts that it raised."""
    old = [str(order) for _, order in before.radio.value.orders]
    new = [str(order) for _, order in after.radio.value.orders]
    for words in old:
        if words in new:
            new.remove(words)
    known = {alert["Text"] for alert in before.service.view.alerts}
    raised = [f"alert: {a['Text']}" for a in after.service.view.alerts if a["Text"] not in known]
    return "".join(f"\n       -> {words}" for words in new + raised)
