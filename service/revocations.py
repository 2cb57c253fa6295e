"""Revocations that outlast a log which has gone backwards.

A node keeps a copy of the stored tokens in its folder. The copy can only take access away: it
never brings a token into force.
"""

import json
import logging
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from domain.times import iso
from eventstore.errors import StoreError
from eventstore.evidence import write_durably
from eventstore.location import Location
from eventstore.read_only import readable
from service.clock import now_ms
from service.tokens import Token, as_meta, tokens_in

_FILE = "tokens.json"

logger = logging.getLogger(__name__)


class Revocations:
    """The tokens that a folder has known."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / _FILE
        self.known = self._saved = _by_id(_read(self._path))

    def uphold(self, meta: Mapping[str, str]) -> dict[str, str]:
        """Learn the stored tokens. Returns the meta keys that must be stored again."""
        undone = revocations_missing(meta, self.known.values())
        self.known = _by_id([*self.known.values(), *tokens_in({**meta, **undone})])
        if self.known != self._saved:
            with suppress(OSError):
                write_durably(self._path, json.dumps(as_meta(self.known.values())))
                self._saved = self.known
        return undone


def revocations_missing(meta: Mapping[str, str], known: Iterable[Token]) -> dict[str, str]:
    """The meta keys that keep each known revocation, and keep a site closed that had a token."""
    stored, now = _by_id(tokens_in(meta)), iso(now_ms())
    return as_meta(
        token._replace(revoked=token.revoked or now)
        for token in _by_id(known).values()
        if not stored or (token.revoked and not (token.id in stored and stored[token.id].revoked))
    )


def tokens_known_to(folder: Path) -> list[Token]:
    """The tokens in a former site's folder: its copy, and its log if that can still be read."""
    copied = _read(folder / _FILE)
    try:
        with readable(Location(folder)) as location, location.open_log() as log:
            return [*copied, *tokens_in(log.meta())]
    except StoreError as error:
        if copied or ((folder / "lock").exists() and not (folder / _FILE).exists()):
            logger.warning("Only the copy of the tokens in %s is used. %s", folder, error)
            return copied
        raise StoreError(f"No record of tokens can be read in {folder}. {error}") from error


def _by_id(tokens: Iterable[Token]) -> dict[str, Token]:
    """Of two records of one token, the revoked one counts."""
    return {token.id: token for token in sorted(tokens, key=lambda token: bool(token.revoked))}


def _read(path: Path) -> list[Token]:
    try:
        return tokens_in(json.loads(path.read_text()))
    except FileNotFoundError:
        return []
    except (OSError, ValueError, AttributeError, StoreError) as error:
        logger.warning("%s cannot be read, so its revocations are not known: %s", path, error)
        return []
