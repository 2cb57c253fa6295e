"""A site, and some steps on it, that several files of tests share."""

from domain.zones.commands import DeleteZone
from tests.support.ahs import T1, primary, spot, uid
from tests.support.pit import Pit, to_place


def shovel(capacity=3, edition=1):
    """Way 10 leads through queue 1 to spots 5 and 6, and way 20 through queue 2 to the same."""
    chains = ((10, 1), (20, 2))
    pit = Pit(primary(1, 10, capacity), primary(2, 20), spot(5, *chains), spot(6, *chains))
    pit.edition = edition
    return pit


def on_spot(pit, truck=T1, place_id=5):
    pit.approach(truck, to=to_place(place_id))
    pit.through(truck, 1)
    pit.occupy(truck, place_id)
    return pit


def readmit(pit):
    pit.do(DeleteZone(uid(1)))
    return pit.all_answer(1, "Deactivated")
