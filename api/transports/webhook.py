"""The REST transport, outward: one haulage system's messages, posted in order.

A message is retried a few times. After that the webhook counts as a lost connection: nothing is
queued for it, and once it answers a greeting again it is sent all that is owed by then.
"""

import asyncio
import logging
import ssl
from collections import Counter
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING

from api.transports.webhook_target import Target
from domain.errors import Unavailable
from domain.rules.notices import TaskStartNotice
from formats.wire.outbound import Outgoing
from service.callers import Caller
from service.conversation import Conversation
from service.outbox import Outbox
from service.service import Service
from service.undelivered import Reason

if TYPE_CHECKING:
    import httpx

_ANSWER_WITHIN_S = 5.0
_LIMITS = {"timeout": {"connect": 2.4}}
"""For TCP and for TLS. httpx closes a handshake that it gives up, but not one that is cancelled."""
_MAX_READ = 1 << 16
_TOO_LARGE = 413
_REFUSED_FOR_GOOD = frozenset({400, 409, _TOO_LARGE, 415, 422})
"""These are about the message. Repeating it would only hold up every other truck's."""

logger = logging.getLogger(__name__)


class Webhook:
    """One fleet's webhook. Make it in a dispatcher's step, so that later commands find it."""

    def __init__(self, service: Service, ahs_id: str, target: Target, posts: Counter[str]) -> None:
        self.target = target
        self.fault: str | None = None
        """Why the latest attempt failed, if it did."""
        self._service = service
        self._ahs_id = ahs_id
        self._posts = posts
        self._status = 0
        """Of the latest answer."""
        self._headers = {"Content-Type": "application/json", "User-Agent": "Haulspot"}
        if target.authorization:
            self._headers["Authorization"] = target.authorization
        self._connect(target.edition)
        self.task = asyncio.create_task(self._run())
        # Behind the greeting, which `_connect` has queued.
        service.dispatcher.submit(partial(self._link.attach, ahs_id), lambda _: None)

    def stop(self) -> None:
        self.task.cancel()
        self._conversation.close()

    def _connect(self, edition: int) -> None:
        self._link = Outbox(self._service.dispatcher, edition, proves_delivery=True)
        self._conversation = Conversation(
            self._service, Caller(self.target.owner), "Webhook", self._link
        )
        self._conversation.open()

    async def _run(self) -> None:
        async with await asyncio.to_thread(_client) as client:
            retries, attached = 0, True
            while True:
                sending = asyncio.create_task(self._send_all(client, attached))
                sending.add_done_callback(partial(_hang_up, self._link))
                try:
                    await asyncio.shield(self._link.closed)
                finally:
                    sending.cancel()
                if self._link.ahs_ids:
                    retries = 0
                    why = self.fault or "it fell too far behind"
                    self._alert_down(why)
                    logger.warning("A webhook is down: %s", why, extra={"fleet": self._ahs_id})
                self._conversation.close()
                await asyncio.sleep(self._service.settings.reconnect.pause_s(retries))
                retries, attached = retries + 1, False
                self._connect(self._link.edition)

    def _alert_down(self, why: str) -> None:
        service = self._service
        if service.dispatcher.hub.route(self._ahs_id) is self._link:  # Not if it only stands by.
            what = f"is not getting its messages: its webhook is down ({why})."
            service.undelivered.fail(self._ahs_id, "WebhookDown", "AnyMessage", what)

    async def _send_all(self, client: "httpx.AsyncHTTPTransport", attached: bool) -> None:
        link, settings = self._link, self._service.settings
        async for message in link.outgoing():
            if not await self._send(client, message, settings.webhook_retries if attached else 0):
                return
            if not attached:
                attached = True
                logger.info("A webhook answers again", extra={"fleet": self._ahs_id})
                with suppress(Unavailable):
                    await self._service.dispatcher.run(partial(link.attach, self._ahs_id))

    async def _send(
        self, client: "httpx.AsyncHTTPTransport", message: Outgoing, retries: int
    ) -> bool:
        """Post one message, with retries. False if the webhook is to be given up for now."""
        link, notice, undelivered = self._link, message.notice, self._service.undelivered
        for attempt in range(retries + 1):
            if attempt:
                await asyncio.sleep(self._service.settings.reconnect.pause_s(attempt - 1))
                link.note_failure()
            if (current := link.current(message)) is None:
                return not link.closed.done()
            outcome = await self._post(client, current.text)
            self._posts[outcome] += 1
            if outcome == "delivered":
                undelivered.succeed(self._ahs_id, current)
                if confirm := link.confirmation_of(message):
                    confirm()
                return True
            if isinstance(notice, TaskStartNotice):
                self._service.dispatcher.note_undelivered(notice.vehicle_id)
                undelivered.count(
                    self._ahs_id, "Refused" if outcome == "refused" else "WebhookDown"
                )
                return True
            if outcome == "refused":
                logger.warning("A webhook refused a message", extra={"fleet": self._ahs_id})
                reason: Reason = "TooLarge" if self._status == _TOO_LARGE else "Refused"
                why = f"its webhook answered {self._status}"
                undelivered.fail_message(self._ahs_id, reason, current, why)
                return True
        return False

    async def _post(self, client: "httpx.AsyncHTTPTransport", text: str) -> str:
        import httpx

        try:
            request = httpx.Request(
                "POST", self.target.url, headers=self._headers, content=text, extensions=_LIMITS
            )
            async with asyncio.timeout(_ANSWER_WITHIN_S):
                status = await _status_of(await client.handle_async_request(request))
        except TimeoutError:
            self.fault = f"no answer in {_ANSWER_WITHIN_S:g} s"
        except (httpx.HTTPError, httpx.InvalidURL, OSError, UnicodeError) as error:
            # Only its kind: the words may quote the URL, or what some other server answered.
            untrusted = "CERTIFICATE_VERIFY_FAILED" in str(error)
            self.fault = "its certificate is not trusted" if untrusted else type(error).__name__
        else:
            self._status = status
            self.fault = None if 200 <= status < 300 else f"it answered {status}"
            if status in _REFUSED_FOR_GOOD:
                return "refused"
        return "failed" if self.fault else "delivered"


def _hang_up(link: Outbox, sending: asyncio.Task[None]) -> None:
    link.close("Gone")
    if not sending.cancelled() and (error := sending.exception()):
        logger.error("Posting to a webhook failed, and starts again", exc_info=error)


def _client() -> "httpx.AsyncHTTPTransport":
    """A bare HTTP transport, with no redirects, cookies or proxies from the environment."""
    import httpx

    return httpx.AsyncHTTPTransport(verify=ssl.create_default_context(), trust_env=False)


async def _status_of(response: "httpx.Response") -> int:
    """The response's status. A short body is read, so that the connection can be kept."""
    try:
        async for _ in response.aiter_raw():
            if response.num_bytes_downloaded > _MAX_READ:
                break
    finally:
        await response.aclose()
    return response.status_code
