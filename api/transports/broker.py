"""An MQTT broker's address, and the topics that the service uses on it."""

import re
import ssl
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote, urlsplit

from domain.errors import Malformed

_PORTS = {"mqtt": 1883, "mqtts": 8883}
_PREFIX = re.compile(r"[\w.-]+(/[\w.-]+)*", re.ASCII)
_FORM = "--mqtt must be mqtt://[USER:PASSWORD@]HOST[:PORT][/PREFIX], or the same with mqtts://."


@dataclass(frozen=True)
class Broker:
    host: str
    port: int
    prefix: str
    username: str | None
    password: str | None = field(repr=False)
    tls: ssl.SSLContext | None

    @property
    def status_topic(self) -> str:
        return f"{self.prefix}/status"

    def topic(self, ahs_id: str, leaf: str) -> str:
        return f"{self.prefix}/{ahs_id}/{leaf}"


def read_broker(url: str, authority: Path | None = None) -> Broker:
    """The broker of a URL. `authority` is a PEM file to trust in place of the system's."""
    try:
        parts = urlsplit(url)
        port = parts.port
        (parts.hostname or "").encode("idna")
    except ValueError:
        raise Malformed("BadField", _FORM) from None
    prefix = parts.path.strip("/") or "haulspot"
    extras = parts.query or parts.fragment or not _PREFIX.fullmatch(prefix)
    if parts.scheme not in _PORTS or not parts.hostname or extras:
        raise Malformed("BadField", _FORM)
    if authority and parts.scheme != "mqtts":
        raise Malformed("BadField", "--mqtt-ca needs an mqtts:// broker.")
    try:
        tls = ssl.create_default_context(cafile=authority) if parts.scheme == "mqtts" else None
    except OSError as error:
        raise Malformed("BadField", f"Cannot read certificates from {authority}.") from error
    username, password = (each and unquote(each) for each in (parts.username, parts.password))
    return Broker(parts.hostname, port or _PORTS[parts.scheme], prefix, username, password, tls)
