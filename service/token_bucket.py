"""A token bucket, for what must not happen too often."""

import time


class TokenBucket:
    def __init__(self, per_second: float, burst: float) -> None:
        self._per_second = per_second
        self._burst = burst
        self._left = burst
        self._counted_at = time.monotonic()

    def take(self) -> float:
        """Take one if there is one and return 0; else return the seconds until there is."""
        self._refill()
        if self._left < 1:
            return (1 - self._left) / self._per_second
        self._left -= 1
        return 0.0

    def spend(self, amount: float) -> None:
        """Take this many, even into debt."""
        self._refill()
        self._left -= amount

    def seconds_until(self, level: float) -> float:
        """How long until it holds this many; 0 if it does."""
        if self._left >= level:
            return 0.0
        self._refill()
        return max(0.0, (level - self._left) / self._per_second)

    def _refill(self) -> None:
        now = time.monotonic()
        self._left = min(self._burst, self._left + (now - self._counted_at) * self._per_second)
        self._counted_at = now
