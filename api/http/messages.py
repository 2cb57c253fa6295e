"""The REST transport, inward."""

from fastapi import APIRouter, Response

from api.http.models.requests import InboundMessage
from api.http.openapi import takes
from api.http.writes import Writing, answer

router = APIRouter(prefix="/api", tags=["Messages"])


@router.post(
    "/messages", status_code=202, response_class=Response, openapi_extra=takes(InboundMessage)
)
async def post_message(write: Writing) -> Response:
    """One wire message. 202 once it is committed; replies go out as messages of their own."""
    await write.read_body()
    await write.admit("ahs")
    return answer(await write.in_turn(write.handle_message))
