"""What a run is given, and the one error that it raises."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

Json = dict[str, Any]
Witness = Callable[[Literal["received", "acknowledged", "written"], Json], None]
"""Sees each message `received`, each one sent and `acknowledged` by a barrier, and each HTTP
request `written`, as `{Method, Path, Body, Answer, Position}`."""

MAX_TRUCKS = 2000


class SimulationError(Exception):
    """An ordinary mistake, or a service that is gone. Its text is fit to show as it stands."""


@dataclass(frozen=True, kw_only=True)
class Options:
    url: str
    """The service. Several addresses, separated by commas, are tried in turn."""
    scenario: Path | None = None
    """An OpenMines configuration file, or None for the built-in mine."""
    trucks: int | None = None
    minutes: float | None = 60
    """The length of the shift in mine time. None runs until cancelled."""
    seed: int = 1
    faults: bool = False
    api: str = "1"
    """The Spot edition: `1`, `2`, or `mixed` for one AHS of each."""
    speed: float | None = None
    """Mine seconds for each real second. None is as fast as the service answers."""
    head_start_s: float = 0
    """Mine time that is run flat out before `speed` applies."""
    token: str | None = None
    ahs_tokens: Sequence[str] = ()
    patience_s: float = 60
    """How long to keep trying a service that has gone away."""
    witness: Witness | None = None
    on_progress: Callable[[float], None] | None = None
    """Called with the minutes of mine time gone by."""

    def __post_init__(self) -> None:
        if self.api not in ("1", "2", "mixed"):
            raise SimulationError(f"--api must be 1, 2 or mixed, not {self.api!r}.")
        if self.trucks is not None and not 1 <= self.trucks <= MAX_TRUCKS:
            raise SimulationError(f"--trucks must be from 1 to {MAX_TRUCKS}, not {self.trucks}.")
        for name, value in (("minutes", self.minutes), ("speed", self.speed)):
            if value is not None and not 0 < value < math.inf:
                raise SimulationError(f"--{name} must be a number above 0, not {value:g}.")
        if self.ahs_tokens and len(self.ahs_tokens) != len(self.editions):
            raise SimulationError(
                f"--api {self.api} runs {len(self.editions)} AHS and each needs its own "
                f"--ahs-token, but {len(self.ahs_tokens)} were given."
            )
        for token in (self.token or "", *self.ahs_tokens):
            if not (token.isascii() and token.isprintable()) or " " in token:
                raise SimulationError("A token holds a blank or another character it cannot have.")

    @property
    def editions(self) -> tuple[int, ...]:
        return (1, 2) if self.api == "mixed" else (int(self.api),)
