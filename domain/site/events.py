"""Facts about the site as a whole."""

from domain.base import Event


class SiteConfigured(Event):
    """The settings that decisions depend on. They are in the log so that an audit has them."""

    clearance_m: float
    silence_s: float


class SiteRestored(Event):
    pass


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
