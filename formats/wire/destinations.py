"""Where a truck asks to go, or is sent: a `ToType` and the id that goes with it."""

from typing import Literal, Self

from pydantic import model_validator

from domain.base import wire_name
from domain.lastmile.commands import Destination
from domain.places.specs import WayId
from domain.places.uuids import place_id_of
from formats.wire.fields import Uuid, Wire

ToType = Literal["Equipment", "Area", "Place"]
ID_FIELDS = {"Equipment": "equipment_id", "Area": "area_id", "Place": "place_id"}


class DestinationFields(Wire):
    """A destination's fields. Subclasses add `place_id`, a number or a UUID by edition."""

    to_type: ToType | None
    equipment_id: Uuid | None = None
    area_id: WayId | None = None

    @model_validator(mode="after")
    def _has_its_id(self) -> Self:
        if self.to_type and getattr(self, name := ID_FIELDS[self.to_type]) is None:
            raise ValueError(f"ToType is {self.to_type}, so {wire_name(name)} must be given")
        return self

    def destination(self, to_type: ToType) -> Destination:
        named = getattr(self, ID_FIELDS[to_type])
        if to_type == "Place" and isinstance(named, str):
            named = place_id_of(named)
        return Destination(to_type=to_type, id=named)
