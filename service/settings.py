"""How a running service is tuned."""

from dataclasses import dataclass, field

from domain.site.commands import Backoff
from domain.site.site import DEFAULT_CLEARANCE_M, DEFAULT_SILENCE_S
from eventstore.replay import SNAPSHOT_EVERY
from formats.wire.cache import PAGE_SIZE


@dataclass(frozen=True)
class Settings:
    clearance_m: float = DEFAULT_CLEARANCE_M
    silence_s: float = DEFAULT_SILENCE_S
    backoff: Backoff = field(default_factory=Backoff)
    page_size: int = PAGE_SIZE
    messages_per_second: float = 20_000
    """For each connection. A faster sender is slowed down, and loses nothing."""
    reconnect_s: float = 0.1
    """The first pause after a webhook or broker fails. Each further pause is twice the last."""
    reconnect_cap_s: float = 5.0
    webhook_retries: int = 5
    snapshot_every: int = SNAPSHOT_EVERY
    worker_processes: bool = True
    """False runs the workers as threads, which starts faster and shields dispatch less."""
