"""JSON Schemas and an AsyncAPI 3 document, generated from the wire models."""

from functools import cache
from importlib.metadata import version
from typing import Any

from formats.wire.registry import MESSAGES, MessageType

_DIALECT = "https://json-schema.org/draft/2020-12/schema"
_WHAT = {
    "receive": "What a haulage system sends",
    "send": "What the service sends",
}


@cache
def schema_of(name: str) -> dict[str, Any]:
    """The whole message, envelope included, in the form that the service writes."""
    return {"$schema": _DIALECT, **MESSAGES[name].model.model_json_schema(), "title": name}


@cache
def asyncapi() -> dict[str, Any]:
    schemas: dict[str, Any] = {}
    messages = {name: _message(kind, schemas) for name, kind in MESSAGES.items()}
    channels: dict[str, Any] = {}
    operations: dict[str, Any] = {}
    for key, (server, address, edition, actions) in _CHANNELS.items():
        carried = {action: _names(action, edition) for action in actions}
        channels[key] = {
            "address": address,
            "servers": [{"$ref": f"#/servers/{server}"}],
            "messages": {
                name: {"$ref": f"#/components/messages/{name}"}
                for names in carried.values()
                for name in names
            },
        }
        if address and "{AHSId}" in address:
            channels[key]["parameters"] = {"AHSId": {"description": "A UUID in lower case."}}
        for action, names in carried.items():
            operations[f"{key}{action.title()}"] = {
                "action": action,
                "summary": _WHAT[action],
                "channel": {"$ref": f"#/channels/{key}"},
                "messages": [{"$ref": f"#/channels/{key}/messages/{name}"} for name in names],
                "bindings": _BINDINGS[server],
            }
    return {
        "asyncapi": "3.0.0",
        "info": {"title": "Haulspot", "version": version("haulspot"), "description": _ABOUT},
        "defaultContentType": "application/json",
        "servers": _SERVERS,
        "channels": channels,
        "operations": operations,
        "components": {
            "messages": messages,
            "schemas": schemas,
            "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
        },
    }


def _message(kind: MessageType, schemas: dict[str, Any]) -> dict[str, Any]:
    schema = kind.model.model_json_schema(ref_template="#/components/schemas/{model}")
    schemas.update(schema.pop("$defs", {}))
    summary = " ".join((kind.body.__doc__ or "").split())
    return {"name": kind.name, "payload": schema} | ({"summary": summary} if summary else {})


def _names(action: str, edition: int | None) -> list[str]:
    other_side = "service" if action == "receive" else "ahs"
    return [
        name
        for name, kind in MESSAGES.items()
        if kind.sender != other_side and (edition is None or kind.edition in (None, edition))
    ]


def _server(protocol: str, host: str, text: str, *, token: bool = False) -> dict[str, Any]:
    server = {
        "host": "{host}",
        "protocol": protocol,
        "description": text,
        "variables": {"host": {"default": host}},
    }
    return server | (
        {"security": [{"$ref": "#/components/securitySchemes/token"}]} if token else {}
    )


_ABOUT = "The fleet-management side of the Open-Autonomy Spot and Policy Zone protocols."
_SERVERS = {
    "websocket": _server("ws", "localhost:8080", "The service; wss with TLS.", token=True),
    "rest": _server("http", "localhost:8080", "The service; https with TLS.", token=True),
    "webhook": _server("http", "ahs.example", "Set with PUT /api/fleets/{AHSId}/webhook."),
    "mqtt": _server("mqtt", "broker.example:1883", "An MQTT 5 broker, given with --mqtt."),
}
_BINDINGS: dict[str, Any] = {
    "websocket": {},
    "rest": {"http": {"method": "POST"}},
    "webhook": {"http": {"method": "POST"}},
    "mqtt": {"mqtt": {"qos": 1, "retain": False}},
}
_CHANNELS: dict[str, tuple[str, str | None, int | None, tuple[str, ...]]] = {
    "socketV1": ("websocket", "/ws/v1", 1, ("receive", "send")),
    "socketV2": ("websocket", "/ws/v2", 2, ("receive", "send")),
    "rest": ("rest", "/api/messages", None, ("receive",)),
    "webhook": ("webhook", None, None, ("send",)),
    "mqttIn": ("mqtt", "haulspot/{AHSId}/in", None, ("receive",)),
    "mqttOut": ("mqtt", "haulspot/{AHSId}/out", None, ("send",)),
}
