"""What is known of the wire in memory only: message counts."""

from collections import Counter


class Traffic:
    def __init__(self) -> None:
        self.received: Counter[str] = Counter()
        self.refused: Counter[str] = Counter()
        self.denied: Counter[str] = Counter()
        """Requests that the guard turned away, by reason."""
