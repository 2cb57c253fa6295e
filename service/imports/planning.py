"""From a file to its plan. It runs in a worker, on a copy of the site."""

from dataclasses import replace

from domain.decide import decide
from domain.errors import Malformed, Refusal
from domain.rules.places.connectivity import map_mismatches
from domain.site.site import Site
from formats.files.detect import is_map
from formats.files.options import ReadOptions
from formats.files.site_file import SiteFile, read_site_file
from formats.wording import abridged
from service.file_worker import FileWorker
from service.imports.far_away import far_from_site
from service.imports.places import plan_places
from service.imports.plan import Mode, Plan
from service.imports.zones import plan_zones
from service.mine_grid import grid_of


def plan_import(
    worker: FileWorker, data: bytes, options: ReadOptions, mode: Mode, broker_limit: int | None
) -> Plan:
    site = worker.site()
    if options.kind in (None, "roads") and is_map(data):
        from service.imports.roads import plan_map

        with worker.maps() as history:
            plan = plan_map(site, history, data)
        plan.warnings[:0] = far_from_site(site, plan.rows)
        return plan
    warnings: list[str] = []
    file = read_site_file(data, warnings, replace(options, grid=grid_of(site)))
    if mode.delete_missing and not (file.places or file.zones or file.roads):
        raise Malformed("EmptyFile", f"the file holds no {file.kind}, so all would be deleted")
    match file.kind:
        case "places":
            plan = plan_places(site, file, mode)
            plan.warnings += _against_the_map(site, file)
        case "zones":
            plan = plan_zones(site, file, mode, broker_limit)
        case "roads":
            from service.imports.roads import plan_roads

            with worker.maps() as history:
                plan = plan_roads(site, history, file, options, mode)
    plan.warnings[:0] = [*far_from_site(site, plan.rows), *warnings]
    if mode.dry_run or plan.faults:
        plan.faults += _refusals_of(plan, site)
    return plan


def _against_the_map(site: Site, file: SiteFile) -> list[str]:
    specs = ((place.label, place.spec) for place in file.places)
    faults = map_mismatches(specs, site.map.ways, site.map.areas)
    return abridged([f"places do not fit the map: {fault}" for fault in faults])


def _refusals_of(plan: Plan, site: Site) -> list[str]:
    """What the rules say of the plan's command. This changes the site, which is only a copy."""
    try:
        decide(site, plan.command, site.time_ms)
    except Refusal as refusal:
        return list(refusal.faults or [refusal.detail])
    return []
