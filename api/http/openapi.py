"""Describes in the OpenAPI document the bodies and headers that routes read for themselves."""

from threading import Lock
from typing import Any

from fastapi import FastAPI
from pydantic import BaseModel

from api.access.rules import rule_for

_SCHEMAS: dict[str, Any] = {}
_PROBLEM = {
    "description": "An RFC 9457 problem document, with `Reason` and `Faults` added.",
    "content": {"application/problem+json": {"schema": {"type": "object"}}},
}
_IDEMPOTENCY_KEY = {
    "name": "Idempotency-Key",
    "in": "header",
    "description": "A repeat under the same key gets the first answer and changes nothing.",
    "schema": {"type": "string", "minLength": 1, "maxLength": 255},
}


def takes(model: type[BaseModel] | None, *media_types: str, required: bool = True) -> Any:
    """For a route's `openapi_extra`. With no model, the body is a file."""
    schema: dict[str, Any] = {}
    if model:
        schema = model.model_json_schema(ref_template="#/components/schemas/{model}")
        _SCHEMAS.update(schema.pop("$defs", {}))
    content = {media_type: {"schema": schema} for media_type in media_types or ["application/json"]}
    return {"requestBody": {"required": required, "content": content}}


def complete_openapi(app: FastAPI) -> None:
    generate, building = app.openapi, Lock()

    def completed() -> dict[str, Any]:
        if app.openapi_schema is None:
            document = generate()
            schemas = document.setdefault("components", {}).setdefault("schemas", {})
            schemas.pop("HTTPValidationError", None)
            schemas.pop("ValidationError", None)
            schemas.update(_SCHEMAS)
            document["components"]["securitySchemes"] = {
                "token": {"type": "http", "scheme": "bearer"}
            }
            for path, operations in document["paths"].items():
                for method, operation in operations.items():
                    rule = rule_for(method.upper(), path)
                    operation["x-roles"] = list(rule.roles or ()) if rule else []
                    operation["security"] = [{"token": []}] if operation["x-roles"] else []
                    operation["responses"].pop("422", None)
                    operation["responses"]["default"] = _PROBLEM
                    if method != "get":
                        operation.setdefault("parameters", []).append(_IDEMPOTENCY_KEY)
        return generate()

    def one_at_a_time() -> dict[str, Any]:
        with building:
            return completed()

    app.openapi = one_at_a_time  # type: ignore[method-assign]
