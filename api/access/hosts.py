"""The names under which the service answers, and the web pages that may call it.

Any page that an operator's browser opens can send requests to a loopback address, directly or
under a name of its own that it points there. The first shows in `Origin`, the second in `Host`.
"""

from collections.abc import Iterable
from ipaddress import IPv6Address, ip_address
from typing import NamedTuple
from urllib.parse import urlsplit

from domain.errors import Malformed

_PORTS = {"http": 80, "https": 443}


class _Address(NamedTuple):
    scheme: str
    host: str
    port: int


class Hosts:
    def __init__(self, names: Iterable[str] = (), origins: Iterable[str] = ()) -> None:
        self._names = {"localhost"}
        self._origins: set[_Address] = set()
        for name in names:
            bracketed = f"[{name}]" if name.count(":") > 1 and "[" not in name else name
            if not (address := _read(f"http://{bracketed}")) or "*" in name:
                raise Malformed("BadField", "--allow-host takes one name, such as fms.example.")
            self._names.add(address.host)
        for origin in origins:
            if not (address := _read(origin.removesuffix("/"))) or "*" in origin:
                detail = "--allow-origin takes one origin, such as https://fms.example:8443."
                raise Malformed("BadField", detail)
            self._origins.add(address)

    def answers_to(self, host: str, local_address: str) -> bool:
        address = _read(f"http://{host}")
        if address is None:
            return False
        known = address.host in self._names or address.host == _plain(local_address)
        return known or is_loopback(address.host)

    def trusts(self, origin: str, host: str, *, secure: bool) -> bool:
        page = _read(origin)
        if page is None:
            return False
        # An https page may reach a plain service, through a proxy that ends TLS.
        own = page == _read(f"{page.scheme}://{host}") and (page.scheme == "https" or not secure)
        return own or page in self._origins


def is_loopback(address: str) -> bool:
    try:
        return ip_address(_plain(address)).is_loopback
    except ValueError:
        return False


def _plain(host: str) -> str:
    """One spelling for each address. A dual-stack socket reports IPv4 ones in IPv6 form."""
    try:
        address = ip_address(host)
    except ValueError:
        return host.removesuffix(".")
    return str((isinstance(address, IPv6Address) and address.ipv4_mapped) or address)


def _read(origin: str) -> _Address | None:
    try:
        parts = urlsplit(origin)
        port = parts.port
    except ValueError:
        return None
    bare = not (parts.path or parts.query or parts.fragment or "@" in parts.netloc)
    if not (bare and parts.hostname and parts.scheme in _PORTS):
        return None
    return _Address(parts.scheme, _plain(parts.hostname), port or _PORTS[parts.scheme])
