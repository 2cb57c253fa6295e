"""What a machine's token may order: only its own spots, and the trucks that stand on them."""

from domain.base import Command
from domain.errors import Forbidden
from domain.lastmile.commands import KickOut, StartTask
from domain.places.commands import ChangePlace, WithdrawPlace
from domain.places.specs import SpotSpec
from domain.site.site import Site
from service.own_positions import own_machines


def check_machine_may(site: Site, machine_id: str, command: Command) -> None:
    """Call this in the command's own turn, since a truck may move on while a request waits."""
    machine = own_machines(site).get(machine_id) or site.name_of(machine_id)
    if isinstance(command, ChangePlace | WithdrawPlace):
        if not _owns(site, machine_id, command.place_id):
            raise Forbidden("NotYourSpot", f"Place {command.place_id} is not a spot of {machine}.")
        if isinstance(command, ChangePlace) and "service_chain" in command.attributes:
            detail = "A ServiceChain uses queues that machines share, so it needs an operator."
            raise Forbidden("WrongRole", detail)
    elif isinstance(command, KickOut | StartTask):
        last_mile = site.last_miles.get(command.vehicle_id)
        if not _owns(site, machine_id, last_mile.spot_stood_on if last_mile else None):
            truck = site.name_of(command.vehicle_id)
            raise Forbidden("NotYourSpot", f"{truck} does not stand on a spot of {machine}.")
    else:
        raise Forbidden("WrongRole", "This needs the role operator; the token has machine.")


def _owns(site: Site, machine_id: str, place_id: int | None) -> bool:
    place = site.places.get(place_id) if place_id else None
    spec = place.spec if place else None
    return isinstance(spec, SpotSpec) and spec.owner_guid == machine_id
