"""Events to stored rows and back: readable JSON under a stable name and schema version.

This stands in for the library's mapper, which names events by Python path and decodes
several times more slowly than pydantic.
"""

import json
from collections.abc import Callable
from functools import cache, partial

from pydantic import TypeAdapter
from pydantic_core import to_json

from domain.base import Event
from domain.site.evolve import EVENT_TYPES
from eventstore.errors import NewerFormat


def topic_of(event_type: type[Event]) -> str:
    return f"{event_type.__name__}.v{event_type.schema_version}"


def encode(event: Event) -> tuple[str, str, bytes]:
    """An event's stream, topic and JSON."""
    topic, to_row = _encoding(type(event))
    return event.stream, topic, to_row(event)


@cache
def _encoding(event_type: type[Event]) -> tuple[str, Callable[[Event], bytes]]:
    return topic_of(event_type), TypeAdapter(event_type).serializer.to_json


class _Decoders(dict[str, Callable[[bytes], Event]]):
    def __missing__(self, topic: str) -> Callable[[bytes], Event]:
        name, _, version = topic.partition(".v")
        event_type = EVENT_TYPES.get(name)
        if not version.isdecimal() or int(version) < 1:
            raise ValueError(f"{topic!r} names no event")
        if event_type is None or int(version) > event_type.schema_version:
            raise NewerFormat(
                f"The log holds an event {topic}, which this Haulspot does not know. "
                "Install the version that wrote it, or a later one."
            )
        if int(version) == event_type.schema_version:
            self[topic] = TypeAdapter(event_type).validator.validate_json
        else:
            self[topic] = partial(_upcast, event_type, int(version))
        return self[topic]


DECODERS = _Decoders()
"""For a topic, the function that turns its stored JSON into today's event."""


def _upcast(event_type: type[Event], version: int, state: bytes) -> Event:
    data = json.loads(state)
    for step in range(version, event_type.schema_version):
        getattr(event_type, f"upcast_v{step}_v{step + 1}")(data)
    return event_type.model_validate_json(to_json(data))
