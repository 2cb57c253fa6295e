"""Tokens as they are stored: one meta key each, holding a hash and never the token."""

import json
import re
import secrets
from collections.abc import Iterable, Mapping
from hashlib import sha256
from typing import NamedTuple

from domain.errors import Conflict, Malformed, Unknown
from domain.times import iso
from eventstore.errors import StoreError
from eventstore.log import Log
from service.callers import Role

POLL_S = 0.2
"""How often a running node looks for new and revoked tokens."""

_KEY = "token:"
_NAME = re.compile(r"\w([\w.:@ -]{0,62}\w)?")
_OWN_NAME = "haulspot"


class Token(NamedTuple):
    id: str
    name: str
    role: Role
    fleet: str | None
    sha256: str
    created: str
    revoked: str | None = None
    """A revoked token is kept, so that a site which has had one is never open again."""
    machine: str | None = None


def digest(secret: str) -> str:
    """A token has 256 random bits, so a slow or salted hash would add nothing."""
    return sha256(secret.encode(errors="replace")).hexdigest()


def tokens_in(meta: Mapping[str, str]) -> list[Token]:
    try:
        found = [_read(text) for key, text in meta.items() if key.startswith(_KEY)]
    except (ValueError, TypeError, AttributeError) as error:
        raise StoreError("A stored token is damaged, so no token can be trusted.") from error
    return sorted(found, key=lambda token: (token.created, token.id))


def create_token(
    log: Log,
    name: str,
    role: Role,
    now_ms: int,
    *,
    fleet: str | None = None,
    machine: str | None = None,
    another: bool = False,
) -> str:
    """Returns the token itself, which cannot be had again."""
    if not _NAME.fullmatch(name):
        raise Malformed(
            "BadField",
            "A token's name has 1 to 64 letters, digits, blanks and . : @ _ - signs, "
            "and begins and ends with a letter or digit.",
        )
    if name.lower() == _OWN_NAME:
        raise Conflict("NameTaken", f"In the history, {name} is the service's own name.")
    if fleet and role != "ahs":
        raise Malformed("BadField", "Only a token of the ahs role can be tied to a fleet.")
    if (role == "machine") != bool(machine):
        raise Malformed("BadField", "--role machine and --machine go together; give both.")
    for other in tokens_in(log.meta()):
        if other.name != name or other.revoked:
            continue
        if (other.role, other.fleet, other.machine) != (role, fleet, machine):
            detail = f"The token {name} has another role, fleet or machine. Choose another name."
            raise Conflict("NameTaken", detail)
        if not another:
            detail = f"There is a token named {name}. Revoke it first, or add --another."
            raise Conflict("NameTaken", detail)
    token_id = secrets.token_hex(4)
    secret = f"hsp_{token_id}_{secrets.token_urlsafe(32)}"
    _store(log, Token(token_id, name, role, fleet, digest(secret), iso(now_ms), machine=machine))
    return secret


def revoke_tokens(log: Log, name_or_id: str, now_ms: int) -> list[Token]:
    """Revoke the token with this id, or all with this name. Returns those it revoked."""
    named = [each for each in tokens_in(log.meta()) if name_or_id in (each.id, each.name)]
    if not named:
        raise Unknown("UnknownToken", "No token has that name or id; see `haulspot token list`.")
    revoked = [each._replace(revoked=iso(now_ms)) for each in named if not each.revoked]
    for token in revoked:
        _store(log, token)
    return revoked


def as_meta(tokens: Iterable[Token]) -> dict[str, str]:
    return {_KEY + token.id: _written(token) for token in tokens}


def _written(token: Token) -> str:
    """The machine goes inside the role, which an older release then admits to no route.

    A key of its own would make that release take every token for damaged.
    """
    fields = token._asdict()
    if machine := fields.pop("machine"):
        fields["role"] = f"{token.role}:{machine}"
    return json.dumps(fields)


def _read(text: str) -> Token:
    token = Token(**json.loads(text))
    role, _, machine = token.role.partition(":")
    return token._replace(role="machine", machine=machine) if role == "machine" else token


def _store(log: Log, token: Token) -> None:
    for key, value in as_meta([token]).items():
        log.set_meta(key, value)
