"""What every value, event and command is built on."""

from typing import ClassVar

from pydantic import BaseModel, ConfigDict

_ACRONYMS = {"ahs", "guid", "hid", "io", "oem"}


def wire_name(field: str) -> str:
    """`owner_guid` as the protocols spell it: `OwnerGUID`."""
    return "".join(w.upper() if w in _ACRONYMS else w.capitalize() for w in field.split("_"))


class Value(BaseModel):
    """Immutable data that is stored and shown with PascalCase keys."""

    model_config = ConfigDict(
        frozen=True,
        alias_generator=wire_name,
        validate_by_name=True,
        serialize_by_alias=True,
        allow_inf_nan=False,
    )


class Event(Value):
    """A business fact. Its class name is its stored name, so it is never renamed.

    A change to its fields needs a higher `schema_version` and a static method
    `upcast_vN_vM(data)` that rewrites the older JSON object in place.
    """

    schema_version: ClassVar[int] = 1
    bears_on_dispatch: ClassVar[bool] = True
    """Its places and trucks are looked at again. Only an event that moves no truck opts out."""
    changes_status: ClassVar[bool] = True
    """It may change what is published about its places, other than which spot is `Next`."""

    @property
    def stream(self) -> str:
        """The aggregate that this event belongs to."""
        return "site"

    @property
    def places(self) -> tuple[int, ...]:
        """Every place that applying this event may change."""
        return ()

    @property
    def vehicles(self) -> tuple[str, ...]:
        """Every truck that this event is about."""
        return ()

    @property
    def zones(self) -> tuple[str, ...]:
        """Every zone that this event is about."""
        return ()


class Command:
    """A request to change the site. Subclasses are frozen dataclasses.

    Vehicles, last miles, fleets and zones are named by UUIDs in lower-case text.
    """

    __slots__ = ()
