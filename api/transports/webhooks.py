"""Every fleet's webhook: stored beside the log, and run by whichever node leads."""

import asyncio
import json
import logging
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress

from api.access.keyring import Keyring
from api.transports.webhook import Webhook
from api.transports.webhook_target import Target
from domain.errors import Forbidden, Unavailable
from eventstore.errors import StoreError
from eventstore.writer import Writer
from service.callers import Caller
from service.service import Service

_KEY = "webhook:"
_REVIEW_EVERY_S = 0.1

logger = logging.getLogger(__name__)


def targets_in(meta: Mapping[str, str]) -> dict[str, Target]:
    """The stored webhooks by AHSId. A deleted one leaves an empty key, as keys stay for good."""
    return {
        key.removeprefix(_KEY): Target(**json.loads(text))
        for key, text in meta.items()
        if key.startswith(_KEY) and text
    }


class Webhooks:
    def __init__(self, service: Service, keyring: Keyring) -> None:
        self.running: dict[str, Webhook] = {}
        self.posts: Counter[str] = Counter()
        self._service = service
        self._dispatcher = service.dispatcher
        self._keyring = keyring
        self._targets: dict[str, Target] = {}
        self._loaded_for: Writer | None = None

    async def run(self) -> None:
        try:
            while True:
                if self._dispatcher.trouble:
                    self._forget()
                elif self._loaded_for is not self._dispatcher.writer or self._is_out_of_step():
                    with suppress(Unavailable):
                        await self._dispatcher.run(self._review)
                await asyncio.sleep(_REVIEW_EVERY_S)
        finally:
            tasks = [webhook.task for webhook in self.running.values()]
            self._forget()
            await asyncio.gather(*tasks, return_exceptions=True)

    def set(self, ahs_id: str, target: Target | None, caller: Caller) -> bool:
        """Set a webhook, or delete it with None, from a step. Returns whether there was one."""
        self._load()
        self.check_speaks_for(ahs_id, caller, self._targets)
        had_one = ahs_id in self._targets
        try:
            if target or had_one:
                text = json.dumps(target._asdict()) if target else ""
                self._service.log.set_meta(_KEY + ahs_id, text)
        except StoreError as error:
            raise Unavailable("StoreUnavailable", str(error)) from error
        self._targets.pop(ahs_id, None)
        if target:
            self._targets[ahs_id] = target
        self._stop(ahs_id)
        self._review()
        return had_one

    def check_speaks_for(self, ahs_id: str, caller: Caller, targets: dict[str, Target]) -> None:
        """Refuse a token for another's fleet. One with no fleet may claim one unused AHSId."""
        if caller.role != "ahs":
            return
        owners = {key: fleet.owner for key, fleet in self._dispatcher.site.fleets.items()}
        if ahs_id in owners:
            allowed = owners[ahs_id] == caller.name
        else:
            owners = {key: target.owner for key, target in targets.items()} | owners
            own = {key for key, owner in owners.items() if owner == caller.name}
            allowed = ahs_id in own or not (own or ahs_id in owners)
        if not allowed or caller.fleet not in (None, ahs_id):
            raise Forbidden("NotYourFleet", f"This token does not speak for AHSId {ahs_id}.")

    def _may_run(self, ahs_id: str, target: Target) -> bool:
        """Whether a webhook may run. An AHS's own needs a live token and its own fleet."""
        if target.owner is None:
            return True
        fleet = self._dispatcher.site.fleets.get(ahs_id)
        return self._keyring.knows(target.owner) and (not fleet or fleet.owner == target.owner)

    def _wanted(self) -> dict[str, Target]:
        return {key: each for key, each in self._targets.items() if self._may_run(key, each)}

    def _is_out_of_step(self) -> bool:
        return self._wanted().keys() != self.running.keys()

    def _review(self) -> None:
        self._load()
        wanted = self._wanted()
        for ahs_id in self.running.keys() - wanted.keys():
            self._stop(ahs_id)
        for ahs_id in wanted.keys() - self.running.keys():
            self.running[ahs_id] = Webhook(self._service, ahs_id, wanted[ahs_id], self.posts)

    def _load(self) -> None:
        """Read the stored webhooks once for each term as leader, which alone changes them."""
        writer = self._dispatcher.writer
        if self._loaded_for is not writer:
            self._forget()
            try:
                self._targets = targets_in(writer.log.meta())
            except StoreError as error:
                raise Unavailable("StoreUnavailable", str(error)) from error
            self._loaded_for = writer

    def _forget(self) -> None:
        self._loaded_for = None
        for ahs_id in list(self.running):
            self._stop(ahs_id)

    def _stop(self, ahs_id: str) -> None:
        if webhook := self.running.pop(ahs_id, None):
            webhook.stop()
