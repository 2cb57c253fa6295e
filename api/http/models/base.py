"""The base of every answer's model, and the kinds of value that answers share.

Answers are stored as finished JSON and passed on as they are, so no model is ever instantiated.
`tests/api/http/test_openapi.py` holds real answers against them.
"""

from datetime import datetime
from typing import Annotated, Any
from uuid import UUID

from pydantic import BaseModel, ConfigDict, Field
from pydantic.alias_generators import to_camel

from domain.base import wire_name


def _open_enums(schema: dict[str, Any]) -> None:
    """Publish each enum as text with known values, since a later release may add one.

    A client that is generated from a closed enum fails on the first value that it does not know.
    """
    for field in schema.get("properties", {}).values():
        field.pop("title", None)  # It only repeats the key, and generators name classes by it.
        inner = [*field.get("anyOf", ()), field.get("items"), field.get("additionalProperties")]
        for part in (field, *inner):
            if isinstance(part, dict) and "enum" in part:
                values = part["x-extensible-enum"] = part.pop("enum")
                part["examples"] = values[:1]
                field["description"] += f" Known values: {', '.join(f'`{v}`' for v in values)}."


class Answer(BaseModel):
    """A JSON object with PascalCase keys, to which a later release may add."""

    model_config = ConfigDict(
        alias_generator=wire_name, json_schema_extra=_open_enums, defer_build=True
    )


class CamelCaseAnswer(Answer):
    """An object of a format that is not ours, such as GeoJSON."""

    model_config = ConfigDict(alias_generator=to_camel)


def key(description: str, *examples: Any, **options: Any) -> Any:
    """A key that is always there, though its value may be null."""
    if examples:
        options["examples"] = list(examples)
    return Field(description=description, **options)


def optional_key(description: str, *examples: Any, **options: Any) -> Any:
    """A key that may be absent."""
    return key(description, *examples, default_factory=lambda: None, **options)


_UNSIGNED_64: dict[str, Any] = {"format": "uint64"}

Uuid = Annotated[UUID, Field(examples=["e6d895b0-e377-4567-8b1a-8d2a4f3104ff"])]
Time = Annotated[datetime, Field(examples=["2026-03-01T06:30:00.000Z"])]
Id = Annotated[int, Field(examples=[12], json_schema_extra=_UNSIGNED_64)]
"""The number of a place, a way or a path."""
Serial = Annotated[int, Field(examples=[4711], json_schema_extra={"format": "int64"})]
"""A number that only rises, such as a position in the log."""
Warnings = Annotated[
    list[str],
    key("What was accepted but may be a mistake.", ["speedLimit is in m/s: 30 m/s is 108 km/h"]),
]


class Page(Answer):
    next: str | None = key("Pass it as `after` for the next page. Null on the last.", "100")


class Pose(Answer):
    latitude: float = key("WGS84 degrees.", -23.36)
    longitude: float = key("WGS84 degrees.", 119.73)
    elevation: float = key("Metres.", 510.0)
    heading: int = key("Compass degrees, 0 to 359.", 90)
