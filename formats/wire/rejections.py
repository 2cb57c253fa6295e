"""`MessageRejectedV1`: a refusal, with all that can be made out of the message that it answers."""

import re
from typing import Any

from domain.errors import Refusal
from formats.wire.fields import UUID_PATTERN, same_meaning
from formats.wire.inbound import correlation_of, kinds_of
from formats.wire.jsontext import parse_json
from formats.wire.outbound import Envelope, Outgoing, dumps
from formats.wire.registry import MESSAGES

_DETAIL_LENGTH = 2000
_UUID = re.compile(UUID_PATTERN)


def rejection(data: bytes | str, refusal: Refusal, edition: int, now_ms: int) -> Outgoing:
    """The answer to a refused message, on a connection of this edition."""
    kind, header, body = _parts_of(data)
    if kind in MESSAGES and MESSAGES[kind].edition == 2:
        edition = 2
    # The `EquipmentId` in an approach's body is its destination.
    in_body = None if "ToType" in body else body.get("EquipmentId")
    truck = _uuid(body.get("VehicleId") or header.get("EquipmentId") or in_body)
    answer = {
        "Reason": refusal.reason,
        "Detail": refusal.detail[:_DETAIL_LENGTH],
        "MessageType": kind,
        "VehicleId": truck,
        "LastMileId": _uuid(body.get("LastMileId")),
    }
    known = {key: value for key, value in answer.items() if value is not None}
    envelope = Envelope(now_ms, correlation_of(data))
    opening = envelope.opening(edition, truck if edition == 2 else None)
    return Outgoing((f'{opening}"MessageRejectedV1":{dumps(known)}}}',))


def _parts_of(data: bytes | str) -> tuple[str | None, dict[str, Any], dict[str, Any]]:
    """A message's type, header and body, as far as it has them."""
    document = None
    try:
        document = parse_json(data, [], same=same_meaning)
        kind, _ = kinds_of(document)
    except Refusal:
        return None, document if isinstance(document, dict) else {}, {}
    return kind, document, document[kind] if isinstance(document[kind], dict) else {}


def _uuid(value: Any) -> str | None:
    return value.lower() if isinstance(value, str) and _UUID.fullmatch(value) else None
