"""Routes that describe the service: message schemas, AsyncAPI, OpenAPI and its page."""

from importlib.resources import files
from pathlib import Path
from typing import Annotated

import fastapi
from fastapi import APIRouter, Request, Response
from fastapi.responses import JSONResponse

from api.http.files import serve_file
from api.http.models.service import AsyncApiDocument, JsonSchema, MessageTypeList
from api.transports.asyncapi import asyncapi, schema_of
from domain.errors import Unknown
from formats.wire.registry import MESSAGES
from formats.wording import show, suggestion

_OWN = Path(__file__).with_name("docs")
_SWAGGER_UI = Path(str(files("fastapi_swagger.resources")))
_FILES = {
    "start.js": _OWN / "start.js",
    "swagger-ui-bundle.js": _SWAGGER_UI / "swagger-ui-bundle.js",
    "swagger-ui.css": _SWAGGER_UI / "swagger-ui.css",
}
_POLICY = ("img-src 'self' data:",)
"""Swagger UI's style sheet holds its icons as data."""

router = APIRouter(tags=["Reference"])


class SchemaResponse(JSONResponse):
    media_type = "application/schema+json"


# These are not coroutines, so the first call builds its schemas off the event loop.


@router.get("/api/schemas", response_model=MessageTypeList)
def list_schemas() -> Response:
    """Every type of message, who sends it, and in which Spot edition (null for both)."""
    items = [
        {"Name": name, "Sender": kind.sender, "Edition": kind.edition}
        for name, kind in MESSAGES.items()
    ]
    return JSONResponse({"Items": items, "Next": None})


@router.get("/api/schemas/{name}", response_model=JsonSchema, response_class=SchemaResponse)
def get_schema(name: Annotated[str, fastapi.Path(description="A type of message")]) -> Response:
    """The JSON Schema of one type of message, such as `OccupyPlaceV1`, with its envelope."""
    name = name.removesuffix(".json")
    if name not in MESSAGES:
        detail = f"{show(name)} is not a type of message{suggestion(name, MESSAGES)}"
        raise Unknown("UnknownMessage", detail)
    return SchemaResponse(schema_of(name))


@router.get("/api/asyncapi.json", response_model=AsyncApiDocument)
def get_asyncapi() -> Response:
    """An AsyncAPI 3 document for WebSocket, REST and MQTT."""
    return JSONResponse(asyncapi())


@router.get("/openapi.json", include_in_schema=False)
def get_openapi(request: Request) -> Response:
    return JSONResponse(request.app.openapi())


@router.get("/docs", include_in_schema=False)
def get_docs(request: Request) -> Response:
    return serve_file(request, _OWN / "index.html", _POLICY)


@router.get("/docs/{name}", include_in_schema=False)
def get_docs_file(request: Request, name: str) -> Response:
    if name not in _FILES:
        raise Unknown("UnknownFile", "The reference has no such file. Its page is at /docs.")
    return serve_file(request, _FILES[name], _POLICY)
