"""Routes that describe the service: message schemas, AsyncAPI, and the reference page."""

from fastapi import APIRouter, Request, Response
from fastapi.responses import HTMLResponse, JSONResponse

from api.http.reference_page import POLICY, reference_page
from api.transports.asyncapi import asyncapi, schema_of
from domain.errors import Unknown
from formats.wire.registry import MESSAGES
from formats.wording import show, suggestion

router = APIRouter(tags=["Reference"])

# These are not coroutines, so the first call builds its schemas off the event loop.


@router.get("/api/schemas")
def list_schemas() -> Response:
    """Every type of message, who sends it, and in which Spot edition (null for both)."""
    items = [
        {"Name": name, "Sender": kind.sender, "Edition": kind.edition}
        for name, kind in MESSAGES.items()
    ]
    return JSONResponse({"Items": items, "Next": None})


@router.get("/api/schemas/{name}")
def get_schema(name: str) -> Response:
    """The JSON Schema of one type of message, such as `OccupyPlaceV1`, with its envelope."""
    name = name.removesuffix(".json")
    if name not in MESSAGES:
        detail = f"{show(name)} is not a type of message{suggestion(name, MESSAGES)}"
        raise Unknown("UnknownMessage", detail)
    return JSONResponse(schema_of(name), media_type="application/schema+json")


@router.get("/api/asyncapi.json")
def get_asyncapi() -> Response:
    """An AsyncAPI 3 document for WebSocket, REST and MQTT."""
    return JSONResponse(asyncapi())


@router.get("/openapi.json", include_in_schema=False)
def get_openapi(request: Request) -> Response:
    return JSONResponse(request.app.openapi())


@router.get("/docs", include_in_schema=False)
def get_docs(request: Request) -> Response:
    page = reference_page(request.app.openapi(), asyncapi())
    return HTMLResponse(page, headers={"Content-Security-Policy": POLICY})
