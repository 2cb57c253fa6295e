"""Inserting many rows into SQLite."""

import sqlite3
from collections.abc import Sequence
from itertools import chain

_ROWS_A_STATEMENT = 64


def insert(
    db: sqlite3.Connection, into: str, rows: Sequence[Sequence[object]], upsert: str = ""
) -> None:
    """Run `{into} VALUES … {upsert}` for whole rows. Many to a statement cost far less."""
    if not rows:
        return
    marks, step = f"({', '.join('?' * len(rows[0]))})", _ROWS_A_STATEMENT
    if whole := len(rows) - len(rows) % step:
        groups = (list(chain.from_iterable(rows[n : n + step])) for n in range(0, whole, step))
        db.executemany(f"{into} VALUES {', '.join([marks] * step)} {upsert}", groups)
    db.executemany(f"{into} VALUES {marks} {upsert}", rows[whole:])
