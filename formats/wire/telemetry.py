"""What a haulage system says of its trucks and its map in the Dispatch specification."""

from typing import Annotated, Any, Literal

from pydantic import (
    BeforeValidator,
    ConfigDict,
    Field,
    RootModel,
    ValidationError,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    WrapValidator,
)

from domain.base import wire_name
from domain.fleet.telemetry import AutonomyMode, WayType
from domain.places.specs import MAX_ID
from formats.wire.fields import Items, Name, Text, Wire
from formats.wire.positions import Quotable
from formats.wire.service import AboutTruck

MAX_FAULTS = 1024
MAX_READINGS = 256
"""The most tyres, or further sensors, of one machine."""

_Integer = Annotated[int, Field(ge=-(2**63), le=MAX_ID), Quotable]
_Reading = Annotated[float | None, Quotable]
_FaultData = Annotated[dict[Name, Text], Field(max_length=MAX_READINGS)]
_ARRAY = ConfigDict(strict=True, frozen=True, defer_build=True)


def _left_out_if_bad(value: Any, read: ValidatorFunctionWrapHandler, info: ValidationInfo) -> Any:
    try:
        return read(value)
    except ValidationError:
        if isinstance(info.context, list):
            info.context.append(f"{wire_name(info.field_name or '')}: is not valid, so was ignored")
        return None


_Incidental = WrapValidator(_left_out_if_bad)
"""For a field over which a stop or a fault must not be refused."""


class MachineAllStopV1(Wire):
    """Whether the whole haulage system is stopped."""

    mode_all_stop: Literal["On", "Off"]
    mode_all_stop_id: Annotated[Name | None, _Incidental] = None


class MachineAutonomyModeV1(AboutTruck):
    """Whether a machine drives itself."""

    autonomy_mode: Literal["Manual", "Autonomous"]


class HaulTruckProductionStateV2(AboutTruck):
    """A truck's mode and what it is doing.

    Only the mode is required, so that a stop is not refused over a field that decides nothing.
    """

    autonomy_mode: AutonomyMode
    production_state: Annotated[Name | None, _Incidental] = None
    way_id: Annotated[_Integer | None, _Incidental] = None
    assignment_id: Annotated[Name | None, _Incidental] = None


class MachineDispatchAvailabilityV1(AboutTruck):
    """Which side gives a machine its assignments."""

    dispatching_custodian: Literal["FMS", "AHS"]


class Diagnostic(Wire):
    component_id: _Integer
    fault_code: _Integer


class DiagnosticWithData(Diagnostic):
    fault_data: Annotated[_FaultData | None, _Incidental] = None


class MachineDiagnosticV2(RootModel[Annotated[Items[Diagnostic], Field(max_length=MAX_FAULTS)]]):
    """All the faults that stand on a machine. An empty array clears them."""

    model_config = _ARRAY


class VehicleDiagnosticV2(MachineDiagnosticV2):
    """`MachineDiagnosticV2`, as Spot's exceptions call it."""


class MachineDiagnosticV3(
    RootModel[Annotated[Items[DiagnosticWithData], Field(max_length=MAX_FAULTS)]]
):
    """All the faults that stand on a machine, each with its maker's data."""

    model_config = _ARRAY


class HaulTruckPayloadV1(AboutTruck):
    """The weight in a truck's tray, in tonnes."""

    payload_weight: Annotated[float, Field(ge=-100, le=10_000), Quotable]
    """The scale of an empty tray can read a little below zero."""
    accuracy: _Reading = None
    payload_source_id: _Integer | float | Name | None = None


class TireStatus(Wire):
    tire_position: Name
    tire_pressure: _Reading = None
    tire_temperature: _Reading = None


class SensorReading(Wire):
    sensor_id: Name
    value: _Reading = None
    unit: Name


class BasicMachineHealthV2(AboutTruck):
    """A machine's fuel, hours and tyres. Null means that a value is not known."""

    fuel_level: _Reading = None
    total_machine_hour: _Reading = None
    total_engine_hour: _Reading = None
    tire: Annotated[Items[TireStatus], Field(max_length=MAX_READINGS)] | None = None
    additional: Annotated[Items[SensorReading], Field(max_length=MAX_READINGS)] | None = None


class WayReference(Wire):
    way_id: _Integer


class ConnectedWay(WayReference):
    way_type: WayType
    # The table has an array of ids, and the example an array of objects.
    connection: Items[
        Annotated[
            WayReference,
            BeforeValidator(
                lambda way: way if isinstance(way, dict) else {"WayId": way},
                json_schema_input_type=WayReference | int,
            ),
        ]
    ]


class MapConnectivityV1(RootModel[Items[ConnectedWay]]):
    """All the roads and areas of the haulage system's map, and how they join."""

    model_config = _ARRAY
