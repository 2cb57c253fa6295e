"""Where a machine is. The message travels alone, or beside another in one envelope."""

import re
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, model_validator

from domain.places import specs
from formats.wire.fields import Heading, Items, TimeMs, Uuid, Wire
from formats.wire.service import AboutTruck

MAX_ATTACHMENTS = 16

_NUMBER = re.compile(r"\s*[+-]?\d{1,20}(\.\d{1,20})?\s*", re.ASCII)
_OTHER_KEYS = {
    "HeightAccuracy": "ElevationAccuracy",
    "AttachmentV1": "Attachment",
    "EquipmentID": "EquipmentId",
}


def _unquoted(value: Any) -> Any:
    if type(value) is str and (match := _NUMBER.fullmatch(value)):
        return float(value) if match[1] else int(value)
    return value


Quotable = BeforeValidator(_unquoted)
"""For a number of the Dispatch specification, whose examples put many in quotes."""


# Thousands of positions come each second, so pydantic itself reads their quoted decimals.
_Lax = Field(strict=False)
_Accuracy = Annotated[float, _Lax] | None


class _Placement(Wire):
    latitude: Annotated[specs.Latitude, _Lax]
    longitude: Annotated[specs.Longitude, _Lax]
    elevation: Annotated[specs.Elevation, _Lax]
    heading: Annotated[Heading, Quotable]
    speed: Annotated[float, Field(ge=-1000, le=1000), _Lax]
    latitude_accuracy: _Accuracy = None
    longitude_accuracy: _Accuracy = None
    elevation_accuracy: _Accuracy = None
    heading_accuracy: _Accuracy = None

    @model_validator(mode="before")
    @classmethod
    def _respell(cls, data: Any) -> Any:
        """The examples and the tables name three keys differently."""
        if type(data) is not dict:
            return data
        if bool in map(type, data.values()):  # A lax field would take it for 0 or 1.
            data = {k: str(v).lower() if type(v) is bool else v for k, v in data.items()}
        for other, usual in _OTHER_KEYS.items():
            if other in data and usual not in data:
                data = {**data, usual: data[other]}
        return data


class AttachmentV1(_Placement):
    """Where a trailer is."""

    equipment_id: Uuid


class MachinePositionV1(_Placement, AboutTruck):
    """Where a machine is, and its speed in km/h."""

    timestamp: TimeMs | None = None
    attachment: Annotated[Items[AttachmentV1], Field(max_length=MAX_ATTACHMENTS)] | None = None


class VehiclePositionV1(MachinePositionV1):
    """`MachinePositionV1`, as Spot's sequence diagram calls it."""
