"""What follows for a last mile when its truck is halted, and when the halt ends."""

from domain.fleet.telemetry import REPLACED_BY_COARSE
from domain.rules.alerts import clear_alerts, raise_alert
from domain.rules.decision import Decision


def review_halt(decision: Decision, vehicle_id: str) -> None:
    """Keep an alert open while the truck's own mode halts it."""
    site = decision.site
    truck = site.trucks[vehicle_id]
    if not (truck.mode_halt and site.open_alert("TruckHalted", vehicle_id, subject=truck.mode)):
        clear_alerts(decision, vehicle_id, "TruckHalted")
    if truck.mode_halt:
        coarse_will_do = truck.mode in REPLACED_BY_COARSE["Autonomous"]
        how = "" if coarse_will_do else " in a HaulTruckProductionStateV2"
        text = (
            f"{site.name_of(vehicle_id)} is in mode {truck.mode}. It keeps its places and its "
            f"turn, and goes on when its AHS reports it Autonomous{how}. Dismiss it if it has been "
            "driven clear."
        )
        raise_alert(decision, "TruckHalted", text, vehicle_id=vehicle_id, subject=truck.mode)


def resume(decision: Decision, vehicle_id: str) -> None:
    """A grant may have been held back, or answered with zeros, while the truck was halted."""
    if vehicle_id in decision.site.last_miles:
        decision.grant_again(vehicle_id)
