"""What was found of each rule, and the outcome that follows from it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

from haulspot.conformance.judge.rules import RULES, Rule
from haulspot.conformance.judge.transcript import Entry

Outcome = Literal["passed", "failed", "not exercised"]

_KEPT = 3


@dataclass(frozen=True)
class Terms:
    """What the specifications leave to the parties."""

    grace_s: float = 15
    """How long a truck may take to stop, and its last reports to arrive."""
    watch_s: float = 90
    """How long a truck must be seen to stand still for that to count."""
    patience_s: float = 300
    """How long to wait for a person, a truck or an answer."""
    sizes: tuple[tuple[float, float], ...] = ()
    """The true length and width of each model of truck."""


@dataclass(frozen=True)
class Finding:
    text: str
    messages: tuple[Entry, ...]


@dataclass
class Tally:
    """A count of findings of one kind, with the first few."""

    count: int = 0
    first: list[Finding] = field(default_factory=list)

    def add(self, text: str, messages: tuple[Entry | None, ...]) -> None:
        self.count += 1
        if len(self.first) < _KEPT:
            seen = sorted({each for each in messages if each}, key=lambda each: each.number)
            self.first.append(Finding(text, tuple(seen)))


@dataclass
class Result:
    rule: Rule
    passes: Tally = field(default_factory=Tally)
    failures: Tally = field(default_factory=Tally)
    doubts: Tally = field(default_factory=Tally)
    """Cases that may be a breach or not. One of them keeps the rule from passing."""

    @property
    def outcome(self) -> Outcome:
        if self.failures.count:
            return "failed"
        return "passed" if self.passes.count and not self.doubts.count else "not exercised"

    @property
    def evidence(self) -> Tally:
        """The findings that decided the outcome."""
        return next((each for each in (self.failures, self.doubts) if each.count), self.passes)


class Findings:
    def __init__(self, terms: Terms, *, from_log: bool, counts: Callable[[Entry], bool]) -> None:
        self.terms, self.from_log = terms, from_log
        self.results = {name: Result(rule) for name, rule in RULES.items()}
        self._counts = counts

    def passed(self, name: str, *messages: Entry | None) -> None:
        if self._applies(name, messages):
            self.results[name].passes.add("", messages)

    def doubt(self, name: str, text: str, *messages: Entry | None) -> None:
        if self._applies(name, messages):
            self.results[name].doubts.add(text, messages)

    def failed(self, name: str, text: str, *messages: Entry | None) -> None:
        if self.from_log and RULES[name].in_log == "passes only":
            self.doubt(name, f"{text} The log may lack the message that clears it.", *messages)
        elif self._applies(name, messages):
            self.results[name].failures.add(text, messages)

    def _applies(self, name: str, messages: tuple[Entry | None, ...]) -> bool:
        if self.from_log and RULES[name].in_log == "no":
            return False
        return any(self._counts(each) for each in messages if each)
