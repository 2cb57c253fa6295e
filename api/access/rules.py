"""Which roles may use which route. The first rule that fits decides; without one, nobody may."""

import re
from typing import NamedTuple

from service.callers import Role

_READ = frozenset({"GET", "HEAD"})
_WRITE = frozenset({"POST", "PUT", "PATCH", "DELETE"})
SOCKET = "WEBSOCKET"
"""Stands for the method of a WebSocket handshake."""


class Rule(NamedTuple):
    methods: frozenset[str]
    path: str
    """A regular expression for the whole path."""
    roles: tuple[Role, ...] | None
    """None needs no token."""
    any_host: bool = False
    """A load balancer checks a node under whatever name it has for it."""
    browsable: bool = False
    """A browser may give the token as a password, since a link cannot carry a Bearer header."""


_EVERY_ROLE: tuple[Role, ...] = ("viewer", "operator", "machine", "ahs")
_AT_A_SPOT = r"/api/places/[^/]+/(reset|withdraw)|/api/trucks/[^/]+/(kickout|start-task)"
_WEBHOOK = r"/api/fleets/[^/]+/webhook"
_REFERENCE = r"/docs(/[^/]+)?|/openapi\.json|/api/asyncapi\.json|/api/schemas(/[^/]+)?"

ACCESS_RULES = (
    Rule(_READ, r"/healthz|/readyz", None, any_host=True),
    Rule(_READ, r"/|/console(/.*)?", None),
    Rule(frozenset({SOCKET}), r"/ws/v[12]", ("ahs",)),
    # The router's own patterns also match before a final line feed.
    Rule(_WRITE, r"/api/messages\n?", ("ahs",)),
    Rule(_READ, _WEBHOOK, _EVERY_ROLE),
    Rule(_WRITE, _WEBHOOK, ("operator", "ahs")),
    Rule(_READ, _REFERENCE, _EVERY_ROLE, browsable=True),
    Rule(_READ, r"/api/whoami|/api/map(\.geojson|/.*)?", _EVERY_ROLE),
    Rule(_READ, r"/metrics|/api/.*", ("viewer", "operator", "machine")),
    # Whose spot it is depends on the site, so `service.machine_limits` judges that.
    Rule(frozenset({"PATCH"}), r"/api/places/[^/]+", ("operator", "machine")),
    Rule(frozenset({"POST"}), _AT_A_SPOT, ("operator", "machine")),
    Rule(_WRITE, r"/api/.*", ("operator",)),
)


def rule_for(method: str, path: str) -> Rule | None:
    for rule in ACCESS_RULES:
        if method in rule.methods and re.fullmatch(rule.path, path, re.DOTALL):
            return rule
    return None
