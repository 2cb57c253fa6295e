"""Exponential back-off, for every retry in the service."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Backoff:
    """Pauses between attempts: each is twice the last, up to a cap."""

    first_ms: int = 5_000
    cap_ms: int = 60_000

    def pause_ms(self, retries: int) -> int:
        """The pause before the next retry, when this many have been made."""
        return min(self.first_ms << min(retries, self.cap_ms.bit_length()), self.cap_ms)

    def pause_s(self, retries: int) -> float:
        return self.pause_ms(retries) / 1000

    def retries_within(self, elapsed_ms: int) -> int:
        """How many retries fall in this time after the first attempt."""
        retries = 0
        while (pause_ms := self.pause_ms(retries)) < self.cap_ms and elapsed_ms >= pause_ms:
            retries, elapsed_ms = retries + 1, elapsed_ms - pause_ms
        return retries + max(elapsed_ms, 0) // self.cap_ms
