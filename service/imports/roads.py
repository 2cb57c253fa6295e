"""What a file of roads, or a map document, would do to the site's map."""

import json
from collections.abc import Iterator
from dataclasses import replace

from domain.map.commands import KeepMap, MapBaseline
from domain.map.georeference import Georeference
from domain.rules.places.connectivity import labelled, map_mismatches
from domain.site.site import Site
from formats.files.maps import load_map
from formats.files.options import ReadOptions
from formats.files.site_file import SiteFile
from formats.map.findings import Findings
from formats.map.lines import digest, to_lines
from formats.map.model import SiteMap
from formats.map.queue_gaps import gaps
from formats.map.reading import read_map
from formats.map.transform import MapTransform
from formats.map.versions import check_not_outdated
from formats.map.ways import survey
from formats.roads.attributes import check_options, georeference_for, read_roads
from formats.roads.building import build_map, is_built
from formats.roads.comparing import SAME_M, changes, completed, is_same, moved_m, nearest
from formats.roads.matching import Ways, by_way, match, new_road_notes, numbered
from formats.roads.tracing import trace_roads
from formats.wording import abridged
from projections.maps.history import MapHistory
from service.clock import now_ms
from service.imports.plan import UPDATE_HINT, Action, Mode, NewMap, Plan, Row
from service.maps.queues import queues_of

_BY_HAND = "the map was written or edited by hand"
_LOST = "its profiles, node ids, arcs, actions, blocked nodes and other metadata"


def plan_roads(
    site: Site, history: MapHistory, file: SiteFile, options: ReadOptions, mode: Mode
) -> Plan:
    check_options(options)
    current = _Current(site, history, site.map.georeference or georeference_for(file.roads))
    assert current.transform
    plan, old = current.plan, current.ways
    roads = read_roads(file.roads, current.transform, plan.warnings)
    if not site.map.georeference:
        old = {}  # Its metres are nowhere yet, so nothing can be compared with them.
    given = match(roads, old)
    for key in given.keys() & old.keys():
        if not is_same(old[key], given[key]):
            given[key] = [completed(road, nearest(old[key], road)) for road in given[key]]
    wanted = given if mode.delete_missing else old | given
    plan.rows = list(current.rows(old, wanted, given))
    if all(row.action == "Unchanged" for row in plan.rows):
        return plan

    every = (r for parts in numbered(wanted).values() for r in parts)
    document = build_map([replace(r, label=r.label or "the map") for r in every], plan.warnings)
    site_map = read_map(document, Findings())
    if current.by_hand:
        if not (mode.update and mode.delete_missing):
            plan.faults.append(
                f"{_BY_HAND}, and roads would replace {_LOST}; edit it as a document "
                "(haulspot map export), or replace it with --update --delete-missing"
            )
        plan.warnings.append(f"{_BY_HAND}: {_LOST} stay only in revision {site.map.revision}")
    else:
        # Ends have been moved onto junctions, so only now is it known what changes.
        plan.rows = list(current.rows(old, by_way(trace_roads(document, site_map)), given))
        if all(row.action == "Unchanged" for row in plan.rows):
            return plan
    for index, row in enumerate(plan.rows):
        if row.action == "Change" and row.label and not mode.update:
            moved = [f"moves {row.moved_m:,.2f} m"] if row.moved_m else []
            how = ", ".join([*moved, *row.changes])
            plan.faults.append(f"{row.label}: {row.subject} differs ({how}); {UPDATE_HINT}")
            plan.rows[index] = replace(row, action="Refuse")
    new = {road.label for key in given.keys() - old.keys() for road in given[key]}
    plan.warnings += new_road_notes([road for road in roads if road.label in new])
    data = json.dumps(document).encode()
    return current.replaced_by(data, load_map(data, plan.warnings)[1])


def plan_map(site: Site, history: MapHistory, data: bytes) -> Plan:
    """A document is a whole map, so it replaces the one there with no option to say so."""
    current = _Current(site, history, site.map.georeference)
    plan = current.plan
    document, site_map = load_map(data, plan.warnings)
    new = match(trace_roads(document, site_map), current.ways)
    # The map stays as it is written, so no road is given an id.
    known = site_map.way_ids() | site_map.area_ids()
    new = {k: v if k in known else [replace(r, way_id=None) for r in v] for k, v in new.items()}
    given = {key: [replace(road, label="the map") for road in new[key]] for key in new}
    plan.rows = list(current.rows(current.ways, new, given))
    saves = history.saves[: site.map.revision]
    if saves and saves[-1].content.digest == digest(to_lines(document)):
        return plan
    check_not_outdated(saves, document.get("version"), document.get("dateGenerated"), now_ms())
    if saves:
        plan.warnings.append(
            f"the document replaces all of revision {site.map.revision}, not only its roads"
        )
    return current.replaced_by(data, site_map)


class _Current:
    """The map as it stands, and a plan that so far leaves it alone."""

    def __init__(self, site: Site, history: MapHistory, georeference: Georeference | None) -> None:
        self._site, self._georeference = site, georeference
        self.transform = MapTransform(georeference) if georeference else None
        self.ways: Ways = {}
        self.by_hand = False
        if site.map.revision:
            document = history.document(site.map.revision)
            self.ways = by_way(trace_roads(document, read_map(document, Findings())))
            self.by_hand = not is_built(document)
        self._baseline = MapBaseline(site.map.revision, site.map.georeference)
        self.plan = Plan("roads", KeepMap(self._baseline), [], "BadRoads")

    def rows(self, old: Ways, new: Ways, given: Ways) -> Iterator[Row]:
        for key in given | new | old:
            before, after = old.get(key, []), new.get(key, [])
            action: Action = "Delete" if not after else "Create" if not before else "Unchanged"
            moved, changed = 0.0, tuple[str, ...]()
            if before and after and not is_same(before, after):
                action, moved, changed = "Change", moved_m(before, after), changes(before, after)
            if (before or after) and (key in given or action != "Unchanged"):
                road = (after or before)[0]
                label = given[key][0].label if key in given else None
                shape = road.geometry(self.transform) if self.transform else None
                metres = moved if moved > SAME_M else None
                yield Row(action, label, road.subject, road.way_id, shape, metres, changed)

    def replaced_by(self, data: bytes, site_map: SiteMap) -> Plan:
        site, plan = self._site, self.plan
        survey(site_map, self._georeference, plan.warnings)
        specs = labelled(site, site.places)
        faults = map_mismatches(specs, site_map.way_ids(), site_map.area_ids())
        notes = [f"places do not fit the map: {fault}" for fault in faults]
        if self.transform:
            notes += (
                f"{site.called('queue', site.index.primary_of_way[way])} is {metres:,.0f} m "
                f"from way {way}, and stays where it is"
                for way, metres in gaps(site_map, self.transform, queues_of(site)).items()
            )
        plan.warnings += abridged(notes)
        plan.new_map = NewMap(data, self._baseline, self._georeference)
        return plan
