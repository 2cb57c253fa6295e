"""A caller's request to change the site: one turn of the dispatcher, and an idempotent answer."""

import asyncio
import re
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from hashlib import sha256
from typing import Any, NamedTuple

from domain.base import Command
from domain.errors import Malformed, Refusal, Unavailable
from domain.rules.decision import Decision
from domain.site.events import ReceiptIssued
from domain.site.site import Site
from eventstore.commits import Cause, Encoded
from eventstore.errors import StoreError
from formats.cutting import cut, summary_of
from formats.wire.jsontext import MAX_MESSAGE_BYTES, decode_text
from formats.wire.outbound import dumps
from service.callers import Caller
from service.collector import building_large_value
from service.conversation import Conversation
from service.drafting import drafted, let_dispatch_catch_up, worth_drafting
from service.machine_limits import check_machine_may
from service.refusals import KEPT_CHARACTERS
from service.service import Service

WHOLE_BODY = 16_384
"""A body of up to this many characters is kept as received. So is a file of up to 1 MiB."""
WHOLE_ANSWER = 4 << 20
"""An answer of up to this many characters is kept whole under its idempotency key."""
ABRIDGED = "Haulspot-Abridged"
MAX_KEY_LENGTH = 255
_KEY = re.compile(rf"[ -~]{{1,{MAX_KEY_LENGTH}}}")


class Reply(NamedTuple):
    """The answer to a write. It is stored under the write's idempotency key, if it has one."""

    status: int
    document: Any = None
    headers: dict[str, str] | None = None
    items: str | None = None
    """The document's `Items`, if they are JSON already."""

    def body(self) -> str:
        text = "" if self.document is None else dumps(self.document)
        return text if self.items is None else f'{text[:-1]},"Items":{self.items}}}'

    def without_lists(self) -> "Reply":
        document: Any = {k: [] if isinstance(v, list) else v for k, v in self.document.items()}
        headers = {**(self.headers or {}), ABRIDGED: "true"}
        return Reply(self.status, document, headers, self.items and "[]")


ReplyTo = Callable[[Decision], Reply]
"""Words the reply. It sees the site exactly as the command left it."""


class Outcome(NamedTuple):
    """A write that is durable."""

    receipt: ReceiptIssued
    position: int
    replayed: bool
    """Whether an earlier request with the same idempotency key did the work."""


def etag(version: int) -> dict[str, str]:
    return {"ETag": f'"{version}"'}


class Write:
    """One request to change the site, from its first byte to its receipt or its refusal."""

    def __init__(self, service: Service, caller: Caller, request: str, key: str | None) -> None:
        """`request` is its method, path and query, and `key` its idempotency key."""
        self.service = service
        self.caller = caller
        self.body = b""
        """What goes on record as its cause, and tells it from another request under its key."""
        self.body_is_file = False
        self.vehicle_id: str | None = None
        """The truck in whose history a refusal belongs."""
        self._request = request
        self._given_key = key
        self._key = ""
        self._fingerprint = ""
        self._receipt: ReceiptIssued | None = None
        self.records_refusal = True
        self._admitted = False

    @property
    def site(self) -> Site:
        """The live site, for a step to read."""
        return self.service.dispatcher.site

    def cause(self, *, refused: bool = False) -> Cause:
        if len(self.body) > MAX_MESSAGE_BYTES:
            text = summary_of(len(self.body), sha256(self.body).hexdigest())
        else:
            try:
                text = decode_text(self.body)
            except Refusal:
                text = self.body.decode(errors="replace")
            if refused or not self.body_is_file:
                text = cut(text, KEPT_CHARACTERS if refused else WHOLE_BODY)
        request = cut(self._request, KEPT_CHARACTERS)
        return Cause(self.caller.name or "operator", "HTTP", request, text or None)

    async def admit(self, role: str = "operator") -> None:
        """Wait until the caller may add to the log. Once admitted, a write is not held up again."""
        if not self._admitted:
            await self.service.log_limit.before_request(self.caller.name or role)
            self._admitted = True

    async def execute(self, command: Command, reply: ReplyTo) -> Outcome:
        """Commit a command that could be built without looking at the site."""
        if (revision := worth_drafting(command)) is None:
            return await self.in_turn(partial(self.apply, command, reply))
        await self.admit()
        with building_large_value():
            command, encoded = await drafted(self.service.dispatcher, revision)
            outcome = await self.in_turn(partial(self.apply, command, reply, encoded))
        await let_dispatch_catch_up()  # Freeing the draft is a pause too.
        return outcome

    async def in_turn(self, step: Callable[[], None]) -> Outcome:
        """Run a step that calls `apply`, unless the idempotency key has been answered before."""
        self._read_key()
        await self.admit()
        position = await self.service.dispatcher.run(partial(self._once, step))
        receipt = self._receipt or self._stored_receipt(position)
        return Outcome(receipt, position, replayed=self._receipt is None)

    def holding_key(self) -> asyncio.Lock:
        """Hold this through a write of two commits, so that a repeat waits for the last answer."""
        self._read_key()
        lock = asyncio.Lock()
        return self.service.key_locks.setdefault(self._key, lock) if self._key else lock

    async def follow_up(self, command: Command, reply: ReplyTo) -> Outcome:
        """Commit a second command, whose receipt takes the place of the first one's."""

        def step() -> Outcome:
            self.apply(command, reply)
            assert self._receipt is not None
            return Outcome(self._receipt, self.site.position, replayed=False)

        return await self.service.dispatcher.run(step)

    def apply(self, command: Command, reply: ReplyTo, encoded: Encoded | None = None) -> None:
        """Stage the command with its receipt. Call from a step given to `in_turn`."""
        if self.caller.role == "machine":
            check_machine_may(self.site, self.caller.machine or "", command)
        issue = partial(self._issue_receipt, reply)
        self.service.dispatcher.apply(command, self.cause(), before_commit=issue, encoded=encoded)

    async def record_refusal(self, refusal: Refusal) -> None:
        if self.records_refusal:
            cause = self.cause(refused=True)
            record = partial(self.service.refusals.record, refusal, cause, self.vehicle_id)
            with suppress(Unavailable):
                await self.service.dispatcher.run(record)

    def _read_key(self) -> None:
        if self._given_key is None:
            return
        if not _KEY.fullmatch(self._given_key):
            detail = f"Idempotency-Key: must be 1 to {MAX_KEY_LENGTH} printable ASCII characters."
            raise Malformed("BadField", detail)
        # Keys are the caller's own, so one caller never gets another's answer.
        self._key = dumps([self.caller.name, self._given_key])
        digest = sha256(self._request.encode(errors="replace") + b"\n")
        digest.update(self.body)
        self._fingerprint = digest.hexdigest()

    def _once(self, step: Callable[[], None]) -> int:
        """The position of the commit that answers this request."""
        if self._key in self.site.receipts:
            return self.site.receipts[self._key]
        step()
        return self.site.position

    def handle_message(self) -> None:
        """Handle the body as a wire message. It is a step, to give to `in_turn`."""
        self.records_refusal = False  # The conversation does, as for any other transport.
        accepted = Reply(202)
        conversation = Conversation(self.service, self.caller, "REST", None)
        conversation.handle(self.body, partial(self._issue_receipt, lambda _: accepted))
        # A message that is no command, such as a position, has no commit to keep a receipt in.
        self._receipt = self._receipt or self._receipt_for(accepted)

    def _issue_receipt(self, reply: ReplyTo, decision: Decision) -> ReceiptIssued | None:
        answer = reply(decision)
        self._receipt = self._receipt_for(answer)
        if not self._key or decision.refusal:
            return None
        too_long = len(self._receipt.body) > WHOLE_ANSWER
        return self._receipt_for(answer.without_lists()) if too_long else self._receipt

    def _receipt_for(self, reply: Reply) -> ReceiptIssued:
        return ReceiptIssued(
            key=self._key,
            fingerprint=self._fingerprint,
            status=reply.status,
            headers=reply.headers or {},
            body=reply.body(),
        )

    def _stored_receipt(self, position: int) -> ReceiptIssued:
        try:
            commit = self.service.log.commit(position)
        except StoreError as error:
            raise Unavailable("StoreUnavailable", str(error)) from error
        assert commit is not None
        (receipt,) = commit._replace(rows=commit.rows[-1:]).events()
        assert isinstance(receipt, ReceiptIssued)
        if receipt.fingerprint != self._fingerprint:
            detail = "Idempotency-Key: it was used before, for another request."
            raise Malformed("KeyReused", detail)
        return receipt
