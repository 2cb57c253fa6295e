"""The tokens in force, held in memory and kept fresh off the event loop."""

import asyncio
import logging
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress

from eventstore.errors import StoreError
from eventstore.location import Location
from eventstore.log import Log
from service.callers import Caller
from service.revocations import Revocations
from service.tokens import POLL_S, digest, tokens_in

_LEAST_GAP_S = 0.02
_PATIENCE_S = 1.0

logger = logging.getLogger(__name__)


class Keyring:
    """The site's tokens. While the log cannot be read, those last seen stay in force."""

    def __init__(self, location: Location, log: Log) -> None:
        self.meta: dict[str, str] = {}
        self.open = True
        """The site has never had a token."""
        self._location = location
        self._log: Log | None = None
        self._callers: dict[str, Caller] = {}
        self._watchers: dict[Callable[[], None], Caller] = {}
        self._wanted = asyncio.Event()
        self._next_read = asyncio.Event()
        # The copy is read first, or a first token made just now would pass for one that was lost.
        self._revocations, meta = Revocations(location.folder), log.meta()
        self._learn(meta | self._revocations.uphold(meta))

    async def identify(self, secret: str | None) -> Caller | None:
        if secret:
            hashed = digest(secret)
            if hashed not in self._callers:
                await self.refresh()  # It may have been made a moment ago.
            if caller := self._callers.get(hashed):
                return caller
        return Caller() if self.open else None

    def honours(self, caller: Caller) -> bool:
        return self.open or caller in self._callers.values()

    def knows(self, name: str) -> bool:
        return any(caller.name == name for caller in self._callers.values())

    @contextmanager
    def watching(self, caller: Caller, on_revoked: Callable[[], None]) -> Iterator[None]:
        """A caller with no token counts as revoked when the site gets its first."""
        self._watchers[on_revoked] = caller
        try:
            self._evict()
            yield
        finally:
            self._watchers.pop(on_revoked, None)

    async def refresh(self) -> None:
        """Wait for a read that begins after now. A flood of callers shares one."""
        self._wanted.set()
        with suppress(TimeoutError):
            await asyncio.wait_for(self._next_read.wait(), _PATIENCE_S)

    async def run(self) -> None:
        # A connection and a thread of its own, so that a commit never waits for this.
        thread = ThreadPoolExecutor(1, "haulspot-tokens")
        reported = ""
        try:
            while True:
                with suppress(TimeoutError):
                    async with asyncio.timeout(POLL_S - _LEAST_GAP_S):
                        await self._wanted.wait()
                self._wanted.clear()
                done, self._next_read = self._next_read, asyncio.Event()
                try:
                    self._learn(await asyncio.wrap_future(thread.submit(self._read)))
                    reported = ""
                except StoreError as error:
                    if reported != str(error):
                        logger.warning("Tokens cannot be refreshed: %s", reported := str(error))
                done.set()
                await asyncio.sleep(_LEAST_GAP_S)
        finally:
            with suppress(TimeoutError):
                await asyncio.wait_for(asyncio.wrap_future(thread.submit(self._close)), _PATIENCE_S)
            thread.shutdown(wait=False)

    def _read(self) -> dict[str, str]:
        try:
            self._log = self._log or self._location.open_log()
            meta = self._log.meta()
        except StoreError:
            self._close()
            raise
        with suppress(StoreError):  # `_learn` refuses damaged tokens. A write is tried again.
            if undone := self._revocations.uphold(meta):
                meta |= undone
                with self._location.open_log(writable=True) as log:
                    for key, value in undone.items():
                        log.set_meta(key, value)
                logger.warning("The log had lost revocations of tokens, which are stored again")
        return meta

    def _close(self) -> None:
        log, self._log = self._log, None
        if log:
            log.close()

    def _learn(self, meta: dict[str, str]) -> None:
        if meta == self.meta:
            return
        try:
            tokens = tokens_in(meta)
        except StoreError:
            self.open, self._callers, self.meta = False, {}, {}
            self._evict()
            raise
        self.meta, self.open = meta, self.open and not tokens
        self._callers = {
            each.sha256: Caller(each.name, each.role, each.fleet, each.id, each.machine)
            for each in tokens
            if not each.revoked
        }
        self._evict()

    def _evict(self) -> None:
        for on_revoked, caller in list(self._watchers.items()):
            if not self.honours(caller):
                del self._watchers[on_revoked]
                on_revoked()
