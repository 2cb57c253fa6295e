"""The REST transport, inward."""

from fastapi import APIRouter, Request, Response

from api.http.context import caller_of, service_of
from api.http.openapi import takes
from api.http.writes import Reply, body_of, write_once
from service.conversation import Conversation
from service.dispatcher import BeforeCommit

router = APIRouter(prefix="/api", tags=["Messages"])


@router.post("/messages", status_code=202, openapi_extra=takes(None))
async def post_message(request: Request) -> Response:
    """One wire message. 202 once it is committed; replies go out as messages of their own."""
    data = await body_of(request)
    conversation = Conversation(service_of(request), caller_of(request), "REST", None)

    def act(before_commit: BeforeCommit) -> None:
        request.state.refusal_recorded = True
        conversation.handle(data, before_commit)

    return await write_once(request, act, lambda _: Reply(202))
