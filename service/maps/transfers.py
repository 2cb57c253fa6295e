"""Big bodies, held in the map's worker and passed to or from the dispatcher a piece at a time."""

import time
from collections import deque
from collections.abc import Iterable
from itertools import islice

from domain.errors import Unavailable

PIECE_BYTES = 1 << 20
_ABANDONED_S = 600
_TEXTS_AT_ONCE = 256


class Transfers:
    def __init__(self) -> None:
        self._held: dict[str, tuple[float, deque[bytes]]] = {}

    def start(self, name: str, pieces: Iterable[bytes] = ()) -> None:
        now = time.monotonic()
        self._held = {k: v for k, v in self._held.items() if now - v[0] < _ABANDONED_S}
        self._held[name] = now, deque(pieces)

    def start_text(self, name: str, texts: Iterable[str]) -> None:
        data, rest = bytearray(), iter(texts)
        while batch := list(islice(rest, _TEXTS_AT_ONCE)):
            data += "".join(batch).encode()
        view = memoryview(data)
        starts = range(0, len(data), PIECE_BYTES)
        self.start(name, (bytes(view[start : start + PIECE_BYTES]) for start in starts))

    def add(self, name: str, piece: bytes) -> None:
        self._pieces(name).append(piece)

    def take(self, name: str) -> tuple[bytes, bool]:
        """The next piece, and whether more follow."""
        pieces = self._pieces(name)
        piece = pieces.popleft()
        if not pieces:
            self.drop(name)
        return piece, bool(pieces)

    def take_all(self, name: str) -> bytes:
        data = b"".join(self._pieces(name))
        self.drop(name)
        return data

    def drop(self, name: str) -> None:
        self._held.pop(name, None)

    def _pieces(self, name: str) -> deque[bytes]:
        if name not in self._held:
            raise Unavailable("TransferLost", "The transfer of the map was interrupted; try again.")
        _, pieces = self._held[name]
        self._held[name] = time.monotonic(), pieces
        return pieces
