"""The alert for a truck whose own mode halts it in a last mile."""

from domain.fleet.telemetry import HALTS
from domain.rules.alerts import clear_alerts, raise_alert
from domain.rules.decision import Decision


def review_halt(decision: Decision, vehicle_id: str) -> None:
    site = decision.site
    mode = site.trucks[vehicle_id].mode
    if not site.open_alert("TruckHalted", vehicle_id, subject=mode):
        clear_alerts(decision, vehicle_id, "TruckHalted")
    if mode in HALTS:
        text = (
            f"{site.name_of(vehicle_id)} is in mode {mode}. It keeps its places and its turn, and "
            "goes on when its AHS reports it Autonomous. Dismiss it if it has been driven clear."
        )
        raise_alert(decision, "TruckHalted", text, vehicle_id=vehicle_id, subject=mode)
