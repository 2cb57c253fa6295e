"""Where a haulage system wants its messages posted. No refusal here quotes what it was given."""

import re
import socket
from base64 import b64encode
from contextlib import suppress
from ipaddress import IPv6Address, ip_address
from typing import Annotated, Any, NamedTuple
from urllib.parse import unquote, urlsplit

from pydantic import Field, ValidationError

from domain.errors import Malformed
from formats.wire.fields import Edition, Exact

_VISIBLE = r"^[!-~]+$"
_HOST = re.compile(r"[\w-]{1,63}(\.[\w-]{1,63})*\.?|[0-9a-f:.]+", re.ASCII)
_FAULTS = {
    "Url": "Url: must be an http:// or https:// address of at most 2000 ASCII characters.",
    "Token": "Token: must be 1 to 2000 ASCII characters with no blank.",
    "API": "API: must be 1 or 2.",
}
_SHAPE = "The body must be a JSON object with Url, and at most Token and API besides."


class WebhookBody(Exact):
    """A webhook. `Token`, and a password or query in `Url`, are sent but never shown or logged."""

    url: Annotated[str, Field(max_length=2000, pattern=_VISIBLE)]
    token: Annotated[str, Field(max_length=2000, pattern=_VISIBLE)] | None = None
    api: Edition = Field(default=1, alias="API")


class Target(NamedTuple):
    url: str
    """Without a user or password."""
    authorization: str | None
    edition: int
    owner: str | None
    """The name on the ahs token that set it. None if an operator did."""

    def shown(self) -> dict[str, Any]:
        return {"Url": self.url.partition("?")[0], "API": self.edition}


def read_target(data: bytes, owner: str | None) -> Target:
    try:
        body = WebhookBody.model_validate_json(data)
    except ValidationError as error:
        fault = error.errors()[0]
        where = () if fault["type"] == "missing" else fault["loc"]
        raise Malformed("BadField", _FAULTS.get(str(where and where[0]), _SHAPE)) from None
    try:
        parts = urlsplit(body.url)
        fit = parts.scheme in ("http", "https") and parts.port != 0
    except ValueError:
        fit = False
    if not fit or not _HOST.fullmatch(parts.hostname or ""):
        raise Malformed("BadField", _FAULTS["Url"])
    if _is_no_server(parts.hostname or ""):
        raise Malformed("BadField", "Url: must not be a link-local, multicast or null address.")
    authorization = body.token and f"Bearer {body.token}"
    if parts.username is not None:
        if authorization:
            raise Malformed("BadField", "Give a Token or a password in the Url, not both.")
        pair = unquote(f"{parts.username}:{parts.password or ''}")
        authorization = f"Basic {b64encode(pair.encode()).decode()}"
    url = parts._replace(netloc=parts.netloc.rpartition("@")[2], fragment="").geturl()
    return Target(url, authorization, body.api, owner)


def _is_no_server(host: str) -> bool:
    with suppress(OSError):
        host = socket.inet_ntoa(socket.inet_aton(host))  # It has decimal and octal forms too.
    try:
        address = ip_address(host)
    except ValueError:
        return False
    address = (isinstance(address, IPv6Address) and address.ipv4_mapped) or address
    return address.is_link_local or address.is_multicast or address.is_unspecified
