"""Reading one message, whichever transport brought it."""

import re
from dataclasses import dataclass
from typing import Any

from domain.errors import Malformed, Refusal
from formats.wire.faults import keys_of, misspellings, validated
from formats.wire.fields import MAX_NAME, same_meaning
from formats.wire.jsontext import MAX_MESSAGE_BYTES, check_size, decode_text, parse_json
from formats.wire.registry import COUNTED, MESSAGES, Header, MessageType
from formats.wire.service import AboutTruck
from formats.wording import abridged, path_of, show, suggestion

_KINDS = COUNTED.union(MESSAGES)
_VERSIONED = re.compile(r"[Vv]\d+\s*$")
_CORRELATION = re.compile(rf'"CorrelationId"\s*:\s*"([ !#-\[\]-~]{{1,{MAX_NAME}}})"')


@dataclass(frozen=True, slots=True)
class Message:
    kind: str
    body: Any
    """An instance of `MESSAGES[kind].body`, or None for a message that is only counted."""
    equipment_id: str | None
    correlation_id: str | None
    warnings: tuple[str, ...]
    text: str


def read_message(data: bytes | str) -> Message:
    """A message of any known type, in either direction."""
    if not isinstance(data, str):
        check_size(data, MAX_MESSAGE_BYTES)
        data = decode_text(data)
    warnings: list[str] = []
    document = parse_json(data, warnings, same=same_meaning)
    kind = _kind_of(document)
    known = MESSAGES.get(kind)
    if known is None:
        header, body = validated(Header, document, warnings), None
        if not isinstance(document[kind], dict | list):
            raise Malformed("BadField", f"{kind}: must be an object, not {show(document[kind])}")
    else:
        header = validated(known.model, document, warnings)
        body = vars(header)["body"]
        _note_oddities(known, header, document[kind], warnings)
    equipment_id = header.equipment_id
    if isinstance(body, AboutTruck):
        equipment_id = _truck_of(kind, equipment_id, body.equipment_id)
    notes = tuple(abridged(list(dict.fromkeys(warnings)))) if warnings else ()
    return Message(kind, body, equipment_id, header.correlation_id, notes, data)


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


def _kind_of(document: Any) -> str:
    if not isinstance(document, dict):
        raise Malformed("BadMessage", f"a message is one JSON object, not {show(document)}")
    kinds: list[str] = [key for key in document if key in _KINDS]
    if len(kinds) == 1:
        return kinds[0]
    if kinds:
        raise Malformed("BadMessage", f"a message has one type, not {' and '.join(kinds[:5])}")
    others = [key for key in document if key not in keys_of(Header)]
    if not others:
        raise Malformed("UnknownMessage", "no key names the message's type, such as LeftPlaceV1")
    likeliest = max(
        others, key=lambda key: (bool(_VERSIONED.search(key[-8:])), isinstance(document[key], dict))
    )
    hint = suggestion(likeliest, MESSAGES) or suggestion(likeliest, COUNTED)
    raise Malformed("UnknownMessage", f"{show(likeliest)} is not a type of message{hint}")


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
