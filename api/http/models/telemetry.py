"""Answers about the latest telemetry, which the leader keeps in memory."""

from typing import Literal

from api.http.models.base import Answer, Page, Pose, Time, Uuid, key, optional_key
from domain.fleet.telemetry import AutonomyMode


class _Reading(Answer):
    timestamp: Time = key("When its sender says that it was measured.")
    received: Time = key("When the service received it.")
    age_seconds: float = key("The time since the earlier of those two.", 0.4)


class _Placement(Pose):
    speed: float = key("Kilometres an hour.", 32.5)
    latitude_accuracy: float | None = key("Metres.", 0.3)
    longitude_accuracy: float | None = key("Metres.", 0.3)
    elevation_accuracy: float | None = key("Metres.", 0.6)
    heading_accuracy: float | None = key("Degrees.", 2.0)


class TrailerPosition(_Placement):
    """Where a trailer is."""

    equipment_id: Uuid = key("The trailer.")


class TruckPosition(_Placement, _Reading):
    """A machine's latest `MachinePositionV1`."""

    equipment_id: Uuid = key("The truck, or one of the site's own machines.")
    attachment: list[TrailerPosition] | None = key("Its trailers.")
    stale: bool = key("It is more than 10 s old, so the machine may be anywhere.", False)


class PositionList(Page):
    """Every machine's position, on one page."""

    items: list[TruckPosition] = key("One for each machine that has reported to this node.")


class Tire(Answer):
    """One tyre."""

    tire_position: str = key("Its axle and place, as ISO 23725 numbers them.", "2.7")
    tire_pressure: float | None = key("Kilopascals.", 690.0)
    tire_temperature: float | None = key("Degrees Celsius.", 55.0)


class Sensor(Answer):
    """A reading that the machine's maker defines."""

    sensor_id: str = key("The maker's name for it.", "BrakeOil")
    value: float | None = key("What it reads.", 71.5)
    unit: str = key("Its unit.", "°C")


class MachineHealth(_Reading):
    """A machine's latest `BasicMachineHealthV2`. Null is unknown."""

    fuel_level: float | None = key("Per cent.", 62.0)
    total_machine_hour: float | None = key("The hours that the machine has run.", 9120.5)
    total_engine_hour: float | None = key("The hours that its engine has run.", 8804.0)
    tire: list[Tire] | None = key("Its tyres.")
    additional: list[Sensor] | None = key("Its other sensors.")


class Production(_Reading):
    """A truck's latest `HaulTruckProductionStateV2`."""

    autonomy_mode: AutonomyMode = key("The mode that this message gave.")
    production_state: str | None = key("What it is doing.", "Hauling")
    way_id: int | None = key("The road or area that it is on.", 10)
    assignment_id: str | None = key("Its assignment.", "5e7f0a52-1b7c-4f0e-8a11-000000000001")


class DispatchAvailability(_Reading):
    """A machine's latest `MachineDispatchAvailabilityV1`."""

    dispatching_custodian: Literal["FMS", "AHS"] = key("Which side gives it its assignments.")


class Payload(_Reading):
    """A truck's latest `HaulTruckPayloadV1`."""

    payload_weight: float = key("Tonnes.", 231.0)
    accuracy: float | None = key("The likely error, in tonnes.", 3.0)
    payload_source_id: float | str | None = key("The scale, unless it is the truck's own.", 4)


class Fault(Answer):
    """A fault that stands on a machine. Its maker documents the numbers."""

    component_id: int = key("The part of the machine.", 12)
    fault_code: int = key("What is wrong with it.", 407)


class FaultWithData(Fault):
    """A fault, as it was last reported."""

    fault_data: dict[str, str] | None = optional_key("Its maker's data, in V3.", {"Oil": "96"})


class Diagnostics(_Reading):
    """A machine's latest `MachineDiagnosticV2` or `MachineDiagnosticV3`."""

    faults: list[FaultWithData] = key("The faults that it listed.")


class Telemetry(Answer):
    """The latest of each stream. Each is null until the truck has sent it to this node."""

    position: TruckPosition | None = key("Where it is.")
    health: MachineHealth | None = key("Its fuel, hours and tyres.")
    production: Production | None = key("What it is doing.")
    dispatch: DispatchAvailability | None = key("Who dispatches it.")
    payload: Payload | None = key("What it carries.")
    diagnostics: Diagnostics | None = key("Its faults, with their data.")
