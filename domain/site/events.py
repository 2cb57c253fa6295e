"""Facts about the site as a whole."""

from domain.base import Event, Value

CLOCK_STREAM = "clock"


class SiteConfigured(Event):
    """The settings that decisions depend on. They are in the log so that an audit has them."""

    clearance_m: float
    silence_s: float


class SiteRestored(Event):
    pass


class Loss(Value):
    """Evidence that the log has gone backwards."""

    mark: str
    """What tells it from any other: as a rule, the hash of a commit that the log lacks."""
    position: int
    time_ms: int | None
    """The lost commit's `latest_ms`, if that is known."""
    node: str
    """Who holds the evidence."""
    text: str
    spots: dict[str, int]
    """The spot that each truck held in the lost history, as far as the evidence shows."""


class CommitsLost(Event):
    loss: Loss


class ClockStepped(Event):
    """The clock was stepped, or is behind the last commit. This commit is by its new reading."""

    bears_on_dispatch = False

    position: int
    """Of this commit, so that a search by time finds each step from this stream alone."""
    by_ms: int
    measured: bool
    vehicle_ids: tuple[str, ...]
    """The trucks whose timers were running."""
    zone_ids: tuple[str, ...]
    """The zones whose deadline had passed only by the old reading."""

    @property
    def stream(self) -> str:
        return CLOCK_STREAM

    @property
    def vehicles(self) -> tuple[str, ...]:
        return self.vehicle_ids

    @property
    def zones(self) -> tuple[str, ...]:
        return self.zone_ids


class SiteConfirmed(Event):
    pass


class InputRefused(Event):
    bears_on_dispatch = False

    reason: str
    detail: str
    vehicle_id: str | None
    unrecorded: int

    @property
    def vehicles(self) -> tuple[str, ...]:
        return () if self.vehicle_id is None else (self.vehicle_id,)


class ReceiptIssued(Event):
    """The answer to a write with an idempotency key, in the same commit as its effects."""

    key: str
    fingerprint: str
    status: int
    headers: dict[str, str]
    body: str
