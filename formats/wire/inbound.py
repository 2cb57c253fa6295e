"""Reading one message, whichever transport brought it."""

import re
from functools import lru_cache
from typing import Any, NamedTuple

from domain.errors import Malformed, Refusal
from formats.wire.faults import keys_of, misspellings, validated
from formats.wire.fields import MAX_NAME, same_meaning
from formats.wire.jsontext import MAX_MESSAGE_BYTES, check_size, decode_text, parse_json
from formats.wire.positions import MachinePositionV1
from formats.wire.registry import COUNTED, MESSAGES, UNSUPPORTED, Header, MessageType
from formats.wire.service import AboutTruck
from formats.wording import abridged, nearest, path_of, show, suggestion

_KINDS = COUNTED.union(MESSAGES)
_POSITIONS = ("MachinePositionV1", "VehiclePositionV1")
_GUESSES = 8
_HEADER_KEYS = keys_of(Header)
_VERSIONED = re.compile(r"[Vv]\d+\s*$")
_CORRELATION = re.compile(rf'"CorrelationId"\s*:\s*"([ !#-\[\]-~]{{1,{MAX_NAME}}})"')


class Message(NamedTuple):
    kind: str
    body: Any
    """An instance of `MESSAGES[kind].body`, or None for a message that is only counted."""
    equipment_id: str | None
    correlation_id: str | None
    warnings: tuple[str, ...]
    text: str
    timestamp_ms: int
    position: tuple[str, MachinePositionV1] | None = None
    """A machine and where it is, whether that is the message or stands beside it."""


def read_message(data: bytes | str) -> Message:
    """A message of any known type, in either direction."""
    if not isinstance(data, str):
        check_size(data, MAX_MESSAGE_BYTES)
        data = decode_text(data)
    warnings: list[str] = []
    document = parse_json(data, warnings, same=same_meaning)
    kind, beside = kinds_of(document)
    known = MESSAGES.get(kind)
    if known is None:
        header, body = validated(Header, document, warnings), None
        if not isinstance(document[kind], dict | list):
            raise Malformed("BadField", f"{kind}: must be an object, not {show(document[kind])}")
    else:
        header = validated(known.model, document, warnings)
        body = vars(header)["body"]
        if kind not in _POSITIONS:  # They are many, and nothing optional in one decides anything.
            _note_oddities(known, header, document[kind], warnings)
    equipment_id = header.equipment_id
    if isinstance(body, AboutTruck):
        equipment_id = _truck_of(kind, equipment_id, body.equipment_id)
    position = None
    if beside:
        truck = getattr(body, "vehicle_id", None) or equipment_id
        position = _position_beside(beside, document[beside], truck, warnings)
    elif equipment_id and kind in _POSITIONS:
        position = equipment_id, vars(header)["body"]
    notes = tuple(abridged(list(dict.fromkeys(warnings)))) if warnings else ()
    return Message(
        kind, body, equipment_id, header.correlation_id, notes, data, header.timestamp, position
    )


def correlation_of(data: bytes | str) -> str | None:
    """The `CorrelationId` of a refused message, if it has one that is fit to echo."""
    try:
        document = parse_json(data, [], same=same_meaning)
    except Refusal:
        start = data[:MAX_MESSAGE_BYTES]
        match = _CORRELATION.search(start if isinstance(start, str) else start.decode("latin-1"))
        return match[1] if match else None
    found = document.get("CorrelationId") if isinstance(document, dict) else None
    fit = isinstance(found, str) and len(found) <= MAX_NAME and "\0" not in found
    return found if fit else None


def kinds_of(document: Any) -> tuple[str, str | None]:
    """The key of the message's type, and that of any position beside it."""
    if not isinstance(document, dict):
        raise Malformed("BadMessage", f"a message is one JSON object, not {show(document)}")
    kinds: list[str] = [key for key in document if key in _KINDS]
    if len(kinds) == 1 and kinds[0] not in _POSITIONS:
        return kinds[0], None
    others = [key for key in document if key not in _HEADER_KEYS and key not in _POSITIONS]
    if len(kinds) == 1:
        # A position must not hide that the message which it came with was not understood.
        others = [key for key in others[:_GUESSES] if _names_a_type(key, document[key])]
        if not others:
            return kinds[0], None
    elif len(kinds) == 2 and (kinds[0] in _POSITIONS) != (kinds[1] in _POSITIONS):
        return (kinds[1], kinds[0]) if kinds[0] in _POSITIONS else (kinds[0], kinds[1])
    elif kinds:
        raise Malformed("BadMessage", f"a message has one type, not {' and '.join(kinds[:5])}")
    if not others:
        raise Malformed("UnknownMessage", "no key names the message's type, such as LeftPlaceV1")
    likeliest = max(
        others, key=lambda key: (bool(_VERSIONED.search(key[-8:])), isinstance(document[key], dict))
    )
    if any(word in likeliest for word in UNSUPPORTED):
        raise Malformed(
            "NotSupported",
            f"{show(likeliest)} is not supported: Haulspot has no escorts, traffic permissions "
            "or teleoperation",
        )
    hint = suggestion(likeliest, MESSAGES) or suggestion(likeliest, COUNTED)
    raise Malformed("UnknownMessage", f"{show(likeliest)} is not a type of message{hint}")


def _names_a_type(key: str, value: Any) -> bool:
    """Whether an unknown key is a message of the family, or a slip for one. A vendor's is not."""
    if not (isinstance(value, dict | list) and _VERSIONED.search(key[-8:])):
        return False
    return any(word in key for word in UNSUPPORTED) or _resembles_a_type(key[:64])


@lru_cache(maxsize=256)
def _resembles_a_type(key: str) -> bool:
    return nearest(key, MESSAGES, 0.85) is not None


def _position_beside(
    key: str, raw: Any, truck: str | None, warnings: list[str]
) -> tuple[str, MachinePositionV1] | None:
    """A bad one is left out: a truck that has lost its fix must still be able to report a stop."""
    try:
        position = validated(MachinePositionV1, raw, warnings, at=key)
        return _truck_of(key, truck, position.equipment_id), position
    except Malformed as error:
        warnings.append(f"{key}: was ignored ({error.detail})")
        return None


def _truck_of(kind: str, outer: str | None, inner: str | None) -> str:
    if outer and inner and outer != inner:
        raise Malformed("BadField", f"EquipmentId is {outer}, but {kind}.EquipmentId is {inner}")
    truck = outer or inner
    if truck is None:
        raise Malformed("BadField", f"EquipmentId: is missing, so this {kind} is about no truck")
    return truck


def _note_oddities(known: MessageType, header: Header, raw: Any, warnings: list[str]) -> None:
    if known.edition and header.version not in (None, known.edition):
        warnings.append(f"Version: is {header.version}, but {known.name} has {known.edition}")
    if not isinstance(raw, dict):
        return
    for key, meant in misspellings(known.body, raw):
        warnings.append(f"{path_of([known.name, key])}: was ignored; did you mean {meant}?")
    if known.edition == 1 and header.equipment_id:
        vehicle_id = getattr(vars(header)["body"], "vehicle_id", None)
        if vehicle_id not in (None, header.equipment_id):
            warnings.append(f"EquipmentId: was ignored; the message is about {vehicle_id}")
