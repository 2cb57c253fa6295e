"""The OpenAPI document: FastAPI's own, completed with what routes read for themselves.

FastAPI describes parameters and answers. Routes read their bodies themselves, to bound their size
and keep them on record, so `takes` names a body and `api.http.models.requests` has its schema.
"""

from threading import Lock
from typing import Any

from fastapi import FastAPI
from fastapi.routing import APIRoute
from pydantic import BaseModel

from api.access.rules import rule_for
from api.http.context import POSITION
from api.http.models.requests import BODIES, REF, request_schemas
from api.http.models.service import Problem
from api.http.writes import REPLAYED
from service.writes import ABRIDGED, MAX_KEY_LENGTH

Schema = dict[str, Any]

ABOUT = """\
**Try it out** acts on this site itself. If the site has tokens, give one under **Authorize** first.

A later release may add keys to any answer, and values to any list of known values. A `PlaceId` can
exceed 2⁵³, which JavaScript, and so this page, cannot show exactly. The messages that travel over
WebSocket and MQTT are in the [AsyncAPI document](api/asyncapi.json).
"""

_PROBLEM = {
    "description": "The request was refused, or failed.",
    "content": {"application/problem+json": {"schema": {"$ref": REF.format(model="Problem")}}},
}
_POSITION = {
    "description": "The commit that this answer reflects.",
    "schema": {"type": "integer", "format": "int64"},
}
_OF_A_REPEAT = {
    REPLAYED: {
        "description": "`true` if this is the first answer under the `Idempotency-Key`, again.",
        "schema": {"type": "string"},
    },
    ABRIDGED: {
        "description": "`true` if that answer was too long to keep, so that its lists are empty.",
        "schema": {"type": "string"},
    },
}
_IDEMPOTENCY_KEY = {
    "name": "Idempotency-Key",
    "in": "header",
    "description": "A repeat under the same key gets the first answer and changes nothing.",
    "schema": {"type": "string", "minLength": 1, "maxLength": MAX_KEY_LENGTH},
}
_IF_MATCH = {
    "name": "If-Match",
    "in": "header",
    "description": "The `ETag` that was read. If it is outdated, the answer is 412.",
    "schema": {"type": "string"},
}


def takes(
    model: type[BaseModel] | None = None,
    *,
    media_type: str = "application/json",
    csv: str | None = None,
    required: bool = True,
    if_match: bool = False,
) -> Schema:
    """A route's `openapi_extra`: its body, and whether it heeds `If-Match`.

    `csv` is an example of the table that the route also takes.
    """
    extra: Schema = {"parameters": [_IF_MATCH]} if if_match else {}
    if model:
        schema = {"$ref": REF.format(model=model.__name__)}
        content: Schema = {media_type: {"schema": schema, "example": BODIES[model]}}
        if csv:
            content["text/csv"] = {"schema": {"type": "string"}, "example": csv}
        extra["requestBody"] = {"required": required, "content": content}
    return extra


def operation_id(route: APIRoute) -> str:
    """What a generated client calls the operation: its function's name."""
    return route.name


class DescribedApi(FastAPI):
    """An application whose OpenAPI document also has its bodies, errors and roles."""

    _building = Lock()

    def openapi(self) -> Schema:
        with self._building:
            if self.openapi_schema is None:
                _complete(super().openapi())
            return super().openapi()


def _complete(document: Schema) -> None:
    components = document["components"]
    answers = components["schemas"] | {"Problem": Problem.model_json_schema()}
    del answers["HTTPValidationError"], answers["ValidationError"]
    requests = request_schemas()
    if shared := answers.keys() & requests.keys():
        raise ValueError(f"An answer and a request have the same name: {', '.join(shared)}")
    components["schemas"] = dict(sorted((answers | requests).items()))
    components["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            _complete_operation(method.upper(), path, operation)


def _complete_operation(method: str, path: str, operation: Schema) -> None:
    rule = rule_for(method, path)
    roles = operation["x-roles"] = list(rule.roles or ()) if rule else []
    operation["security"] = [{"token": []}] if roles else []
    operation["description"] += f"\n\nRoles: {', '.join(roles)}." if roles else ""
    responses = operation["responses"]
    responses.pop("422", None)
    if path.startswith("/api"):
        for response in responses.values():
            response["headers"] = {POSITION: _POSITION} | (_OF_A_REPEAT if method != "GET" else {})
    responses["default"] = _PROBLEM
    if method != "GET":
        operation.setdefault("parameters", []).append(_IDEMPOTENCY_KEY)
