"""A claim: the record that one truck may be at one place."""

from dataclasses import dataclass
from typing import Literal

from domain.places.outline import Pose

FenceCause = Literal["Withdrawn", "Recalled", "Arrived", "Unreleased", "Quit"]
"""Withdrawn: its grant was taken back. Recalled: the same, by an operator who closed the place.
Arrived: it is there without a grant. Unreleased: its last mile ended before it had left.
Quit: it quit in V2 before it had left."""


@dataclass(slots=True)
class Claim:
    """A place that a truck may be on, or still driving to. No other truck gets that ground.

    A claim is a grant while the truck is permitted there, and a fence when it is not.
    """

    vehicle_id: str
    last_mile_id: str
    via: int | None = None
    """The queue that the truck comes from."""
    granted: bool = False
    reached_at: int = 0
    """The event at which it reported arriving; 0 if it has not."""
    old_poses: tuple[Pose, ...] = ()
    """Where the place lay before each move during this claim."""

    cause: FenceCause | None = None
    fenced_at: int = 0
    told: bool = True
    """False while the truck may still think that a fenced place is granted."""
    excess: bool = False
    """It joined the line of a full queue, and so does not count as queuing."""

    inherited: bool = False
    """It may have come under an earlier last mile, or by another queue than `via`."""
    regranted: bool = False
    """This is not its first hold on the place, so it may have released the one before."""
    revisit: bool = False
    """It may have left the place already, so no report can be tied to this visit."""

    @property
    def reached(self) -> bool:
        return self.reached_at > 0

    @property
    def is_there(self) -> bool:
        """Whether it is known to have got to where the place is now."""
        return self.reached_at > 0 and not (self.revisit or self.old_poses)

    @property
    def leaving_is_final(self) -> bool:
        """Whether a `LeftPlace` now is sure to be newer than the truck's latest grant of it."""
        return not self.revisit and (self.reached or not self.regranted)

    def carry_into(self, last_mile_id: str) -> None:
        if last_mile_id != self.last_mile_id:
            self.last_mile_id, self.reached_at = last_mile_id, 0
            self.inherited, self.regranted, self.revisit = True, False, False

    def grant(self, via: int | None, *, regranted: bool, revisit: bool) -> None:
        self.inherited |= self.cause is not None and via != self.via
        self.regranted |= regranted
        self.revisit |= revisit
        self.via, self.granted, self.excess = via, True, False
        self.cause, self.fenced_at, self.told = None, 0, True

    def fence(self, cause: FenceCause, event_number: int) -> None:
        self.told &= not self.granted
        if self.granted or cause != "Recalled":  # Recalling a fence sends the truck nothing new.
            self.fenced_at = event_number
        self.granted, self.cause = False, cause
