"""Holds every change of state against its lifecycle table, one event at a time."""

from domain.places.place import PLACE
from domain.places.queue import QUEUE
from domain.places.spot import SPOT, Spot
from domain.zones.zone import POLICY_ZONE

_TABLES = {"place": PLACE, "spot": SPOT, "queue": QUEUE, "zone": POLICY_ZONE}


def states_of(site):
    states = {("zone", key): zone.state for key, zone in site.zones.items()}
    for key, place in site.places.items():
        states["place", key] = place.state
        states["spot" if isinstance(place, Spot) else "queue", key] = place.status().use
    return states


def unlisted_changes(before, after):
    """What is new comes from its table's first state. A place or zone that is gone is `Deleted`."""
    for name, key in before.keys() | after.keys():
        table = _TABLES[name]
        old = before.get((name, key), table.first)
        new = after.get((name, key), "Deleted" if name in ("place", "zone") else old)
        if old != new and (old, new) not in {(row[0], row[2]) for row in table.rows}:
            yield f"{name} {key} goes from {old} to {new}"
