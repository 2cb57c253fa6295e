"""How a running service is tuned, and the defaults that `haulspot serve` shows.

Every command loads this module, so it imports nothing slow.
"""

from dataclasses import dataclass, field

from domain.backoff import Backoff

DEFAULT_HOST = "127.0.0.1"
DEFAULT_PORT = 8080


@dataclass(frozen=True)
class Settings:
    clearance_m: float = 10.0
    silence_s: float = 1800.0
    away_s: float = 30.0
    """How long an AHS whose trucks hold places may have no connection before an alert."""
    backoff: Backoff = field(default_factory=Backoff)
    """Between repeats of a request that a truck has not answered."""
    page_size: int = 500
    messages_per_second: float = 20_000
    """For each connection. A faster sender is slowed down, and loses nothing."""
    log_mib_per_hour: float = 256
    """What one client may add to the log, and also how much of that at once."""
    reconnect: Backoff = field(default_factory=lambda: Backoff(100, 5_000))
    """Between attempts to reach a webhook or a broker."""
    webhook_retries: int = 5
    snapshot_every: int = 20_000
    """Events between snapshots, which bounds the replay at start-up."""
    worker_processes: bool = True
    """False runs the workers as threads, which starts faster and shields dispatch less."""


DEFAULTS = Settings()
