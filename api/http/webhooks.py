"""Routes for the webhook to which a haulage system's messages are posted."""

from uuid import UUID

from fastapi import APIRouter, Request, Response
from fastapi.responses import JSONResponse

from api.access.keyring import Keyring
from api.http.context import FleetInPath, caller_of
from api.http.models.service import Webhook, WebhookStatus
from api.http.openapi import takes
from api.http.writes import HttpWrite, Writing, answer
from api.transports.webhook_target import Target, WebhookBody, read_target
from api.transports.webhooks import Webhooks, targets_in
from domain.errors import Unknown
from domain.fleet.commands import NoteWebhook
from formats.wire.outbound import dumps
from service.writes import Reply

router = APIRouter(prefix="/api/fleets/{fleet}/webhook", tags=["Messages"])


@router.get("", response_model=WebhookStatus)
async def get_webhook(request: Request, fleet: FleetInPath) -> Response:
    """The webhook without its secrets, whether this node is `Running` it, and its last `Fault`."""
    keyring: Keyring = request.app.state.keyring
    webhooks: Webhooks = request.app.state.webhooks
    await keyring.refresh()
    targets = targets_in(keyring.meta)
    webhooks.check_speaks_for(str(fleet), caller_of(request), targets)
    if str(fleet) not in targets:
        raise _no_webhook(fleet)
    running = webhooks.running.get(str(fleet))
    status = {"Running": running is not None, "Fault": running and running.fault}
    return JSONResponse(targets[str(fleet)].shown() | status)


@router.put("", response_model=Webhook, openapi_extra=takes(WebhookBody))
async def put_webhook(write: Writing, fleet: FleetInPath) -> Response:
    """Post this fleet's messages to `Url`, beginning with a greeting and all that it is owed."""
    data, caller = await write.read_body(), write.caller
    write.body = b""  # It would go on record with a refusal, secrets and all.
    target = read_target(data, caller.name if caller.role == "ahs" else None)
    write.body = dumps(target.shown()).encode()
    return await _change(write, fleet, target, Reply(200, target.shown()))


@router.delete("", status_code=204)
async def delete_webhook(write: Writing, fleet: FleetInPath) -> Response:
    """Stop posting. What the trucks are owed waits for the fleet's next connection."""
    return await _change(write, fleet, None, Reply(204))


async def _change(write: HttpWrite, fleet: UUID, target: Target | None, reply: Reply) -> Response:
    webhooks: Webhooks = write.request.app.state.webhooks

    def step() -> None:
        if not webhooks.set(str(fleet), target, write.caller) and target is None:
            raise _no_webhook(fleet)
        url = target.shown()["Url"] if target else None
        write.apply(NoteWebhook(str(fleet), url), lambda _: reply)

    return answer(await write.in_turn(step))


def _no_webhook(fleet: UUID) -> Unknown:
    return Unknown("UnknownWebhook", f"AHSId {fleet} has no webhook.")
