"""Answers about the service itself: errors, health, the caller, webhooks and message schemas."""

from typing import Any, Literal

from pydantic import ConfigDict

from api.http.models.base import Answer, CamelCaseAnswer, Page, Serial, Uuid, key
from formats.wire.registry import Sender
from service.callers import Role


class Problem(Answer):
    """An error, as an RFC 9457 problem document."""

    type: str = key("The kind of problem in RFC 9457's terms.", "about:blank", alias="type")
    title: str = key("The phrase of the status.", "Not Found", alias="title")
    status: int = key("The HTTP status.", 404, alias="status")
    detail: str = key("The cause, for people.", "There is no place with PlaceId 9.", alias="detail")
    reason: str = key("The cause, as a stable name for programs.", "UnknownPlace")
    faults: list[str] = key("Every fault, where input can have several.", [])


class Liveness(Answer):
    """The process answers."""

    status: Literal["Alive"] = key("Any other state gives no answer.")


class Readiness(Answer):
    """The node leads and can commit."""

    status: Literal["Ready"] = key("Any other state is a 503.")
    position: Serial = key("The last commit.")
    read_models: str = key("`OK`, or why reads fail for now.", "OK")
    history_percent: int | None = key(
        "Below 100 while history and measures are filled in; null until that is known.", 100
    )


class Identity(Answer):
    """Who the service takes the caller to be."""

    name: str | None = key("The name on the token.", "control")
    role: Role = key("What the caller may do.")
    open: bool = key("The site has no tokens, so anyone may do anything.", False)
    machine: Uuid | None = key("The machine to whose spots a `machine` token is limited.")


class Webhook(Answer):
    """Where a fleet's messages are posted."""

    url: str = key("The address. Its password and query are never shown.", "https://ahs.example/in")
    api: int = key("The edition of the Spot protocol: 1 or 2.", 1, alias="API")


class WebhookStatus(Webhook):
    """A webhook, and how it fares."""

    running: bool = key("Whether this node is posting to it.", True)
    fault: str | None = key("Why the last post failed, if it did.", "it answered 500")


class MessageType(Answer):
    """A type of wire message."""

    name: str = key("The key that its body stands under.", "OccupyPlaceV1")
    sender: Sender = key("Who sends it.")
    edition: int | None = key("The edition of the Spot protocol that has it. Null for both.", 1)


class MessageTypeList(Page):
    """Every type of message, on one page."""

    items: list[MessageType] = key("By subject, then by sender.")


class JsonSchema(CamelCaseAnswer):
    """A JSON Schema of a whole message."""

    model_config = ConfigDict(extra="allow")

    dialect: str = key(
        "Its dialect.", "https://json-schema.org/draft/2020-12/schema", alias="$schema"
    )
    title: str = key("The type of message.", "OccupyPlaceV1")


class AsyncApiDocument(CamelCaseAnswer):
    """An AsyncAPI document."""

    model_config = ConfigDict(extra="allow")

    asyncapi: str = key("The version of AsyncAPI.", "3.0.0")
    channels: dict[str, Any] = key("The sockets, routes and topics that carry messages.", {})
