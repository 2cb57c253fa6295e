"""The read model of fleets, the site's own equipment, and the site's summary."""

from typing import Any

from pydantic_core import to_json

from domain.fleet.fleet import Fleet
from domain.site.site import Site
from domain.times import iso
from formats.wire.descriptions import fleet_definition

COLUMNS = {"key": str, "document": str}


def fleet_row(fleet: Fleet) -> dict[str, Any]:
    document = {
        **fleet_definition(fleet),
        "Owner": fleet.owner,
        "AllStop": bool(fleet.all_stop and fleet.all_stop.on),
    }
    return {"key": fleet.ahs_id, "document": to_json(document).decode()}


def site_document(site: Site) -> dict[str, Any]:
    return {
        "Position": site.position,
        "Time": iso(site.time_ms) if site.position else None,
        "Confirmed": site.confirmed,
        "ChangeSet": site.change_set,
        "ClearanceMetres": site.clearance_m,
        "SilenceSeconds": site.silence_s,
        "MapRevision": site.map.revision,
        "Places": len(site.places),
        "LastMiles": len(site.last_miles),
        "Alerts": len(site.alerts),
    }


def site_rows(site: Site) -> list[dict[str, Any]]:
    documents = {
        "site": site_document(site),
        "equipment": fleet_definition(site.own_equipment),
        "deleted_zones": len(site.deleted_zone_ids),
    }
    return [{"key": key, "document": to_json(each).decode()} for key, each in documents.items()]
