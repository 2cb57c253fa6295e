"""The base of every wire model, and the kinds of field that the messages share."""

from typing import Annotated, Any, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    StringConstraints,
    ValidationInfo,
    WithJsonSchema,
)

from domain.base import wire_name
from domain.errors import Malformed
from domain.places import specs
from formats.cutting import cut
from formats.wire.times import read_timestamp

UUID_PATTERN = "^[0-9a-fA-F]{8}-[0-9a-fA-F]{4}-[0-9a-fA-F]{4}-[0-9a-fA-F]{4}-[0-9a-fA-F]{12}$"
NO_NUL_PATTERN = r"^[^\x00]*$"
MAX_NAME = 256
MAX_TEXT = 16_384
KEPT_TEXT = 2_000
"""Free text is cut to this as it is read, since it is stored in events and again in alerts."""
MAX_LINKS = 1024
"""The most chains of a spot, or parents of a queue."""

T = TypeVar("T")

_PLACE_STATES = {"Opened": "Open", "Available": "Open", "Pending": "PendingClosed"}
_QUEUE_STATES = {"Open": "Available"}
_SPELLINGS = {"PlaceState": _PLACE_STATES, "QueueState": _QUEUE_STATES}


class Wire(BaseModel):
    """The base of every wire model. Nothing is coerced, and unknown fields are ignored.

    Validators put their warnings in the validation context, which is a list.
    """

    model_config = ConfigDict(
        strict=True,
        frozen=True,
        alias_generator=wire_name,
        serialize_by_alias=True,
        allow_inf_nan=False,
        defer_build=True,
    )


class Exact(Wire):
    """A wire model that refuses unknown fields, so that an operator's typo is not ignored."""

    model_config = ConfigDict(extra="forbid")


def warn(info: ValidationInfo, *notes: str) -> None:
    if info.context is not None:
        info.context.extend(notes)


def usual_spelling(key: str, value: Any) -> Any:
    """The one form of a value that the published examples spell in several ways."""
    return _SPELLINGS.get(key, {}).get(value, value) if isinstance(value, str) else value


def same_meaning(key: str, first: Any, second: Any) -> bool:
    """Whether the two values of a repeated key are spellings of one thing."""
    if not (isinstance(first, str) and isinstance(second, str)):
        return False
    if key.endswith(("Id", "GUID")) or key == "id":
        return first.lower() == second.lower()
    if key in ("Timestamp", "TimeCreation", "activationDeadline"):
        try:
            return read_timestamp(first, []) == read_timestamp(second, [])
        except Malformed:
            return False
    return bool(usual_spelling(key, first) == usual_spelling(key, second))


def _timestamp(value: Any, info: ValidationInfo) -> int:
    notes: list[str] = []
    try:
        time_ms = read_timestamp(value, notes)
    except Malformed as error:
        raise ValueError(error.detail) from None
    if notes:
        warn(info, *(f"{wire_name(info.field_name or '')}: {note}" for note in notes))
    return time_ms


def _heading(value: Any) -> Any:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return 0 if value == 360 else value


PlaceStateSpellings = BeforeValidator(lambda value: usual_spelling("PlaceState", value))

# Stops at the first bad item. A megabyte of them would otherwise take many seconds to describe.
Items = Annotated[list[T], Field(fail_fast=True)]
Uuid = Annotated[str, StringConstraints(pattern=UUID_PATTERN, to_lower=True)]
Name = Annotated[str, StringConstraints(max_length=MAX_NAME, pattern=NO_NUL_PATTERN)]
Text = Annotated[
    str,
    StringConstraints(max_length=MAX_TEXT, pattern=NO_NUL_PATTERN),
    AfterValidator(lambda text: cut(text, KEPT_TEXT)),
]
UInt64 = Annotated[int, Field(ge=0, le=specs.MAX_ID)]
Edition = Annotated[int, Field(ge=1, le=2)]
Heading = Annotated[specs.Heading, BeforeValidator(_heading)]
PlaceState = Annotated[specs.PlaceState, PlaceStateSpellings]
QueueState = Annotated[
    specs.QueueState, BeforeValidator(lambda value: usual_spelling("QueueState", value))
]
TimeMs = Annotated[
    int, PlainValidator(_timestamp), WithJsonSchema({"type": "string", "format": "date-time"})
]


class Pose(Wire):
    latitude: specs.Latitude
    longitude: specs.Longitude
    elevation: specs.Elevation
    heading: Heading
