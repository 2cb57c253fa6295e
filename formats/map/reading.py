"""Reading a whole map document, and finding every fault in it. The document is left as it is."""

from datetime import datetime

from domain.errors import Malformed
from formats.map.fields import Fields, Object
from formats.map.findings import Findings
from formats.map.graph_reading import GraphReader
from formats.map.model import Area, GraphKey, SiteMap
from formats.wording import Path, path_of, plural, show

Records = list[tuple[str, Object, Path]]


def read_map(document: object, findings: Findings) -> SiteMap:
    """The map that a document means. Raises `Malformed` if `findings` then holds any fault."""
    reader = _DocumentReader(findings)
    root = reader.element(document, ())
    site_map = SiteMap({}, []) if root is None else reader.site_map(root)
    if count := findings.fault_count:
        raise Malformed("InvalidMap", f"The map has {plural(count, 'fault')}.", findings.faults())
    return site_map


class _DocumentReader(Fields):
    def site_map(self, root: Object) -> SiteMap:
        self._date(root.get("dateGenerated"))
        profiles = self._profiles(root)
        nodes = list(self.records(root.get("nodes"), ("nodes",), "nodeId"))
        zones = list(self.records(root.get("zones"), ("zones",), "id"))
        known = {node_id for node_id, _, _ in nodes}.union(*profiles.values())
        reader = GraphReader(self.findings, known)
        graphs = {key: reader.graph(value, ("graphs", *key)) for key, value in profiles.items()}
        self._nodes(nodes, {zone_id for zone_id, _, _ in zones})
        self._membership(nodes, profiles)
        return SiteMap(graphs, [self._area(zone, path, known, reader) for _, zone, path in zones])

    def _date(self, value: object) -> None:
        try:
            if value is not None:
                datetime.fromisoformat(str(value).strip())
        except ValueError:
            self.warn("dates", ("dateGenerated",), f"{show(value)} is not an ISO 8601 date")

    def _profiles(self, root: Object) -> dict[GraphKey, Object]:
        agents = root.get("agents")
        if isinstance(agents, dict):
            agents = {k: {"version": v} if isinstance(v, str) else v for k, v in agents.items()}
        declared = {agent for agent, _, _ in self.records(agents, ("agents",), "agentId")}
        if root.get("graphs") is None:
            self.wrong(None, ("graphs",), "an object")
        profiles = {}
        for agent, value in self.mapping(root.get("graphs"), ("graphs",)).items():
            path = ("graphs", agent)
            if agent not in declared:
                self.fault(path, f"the agent {show(agent)} is not declared in agents")
            for profile, nodes in self.mapping(value, path).items():
                profiles[agent, profile] = self.mapping(nodes, (*path, profile))
        return profiles

    def _nodes(self, nodes: Records, zone_ids: set[str]) -> None:
        for _, node, path in nodes:
            kind = node.get("type")
            if kind not in (None, "node", "sharedNode"):
                self.wrong(kind, (*path, "type"), '"node" or "sharedNode"')
            if node.get("label") is not None:
                self.text(node["label"], (*path, "label"))
            if self.location_ids(node, path) and kind == "node":
                self.warn(
                    "location ids", (*path, "locationId"), "only a sharedNode should have one"
                )
            for index, zone_id in self.texts(node.get("zones"), (*path, "zones")):
                if zone_id not in zone_ids:
                    self.fault((*path, "zones", index), f"there is no zone {show(zone_id)}")

    def _membership(self, nodes: Records, profiles: dict[GraphKey, Object]) -> None:
        kinds = {node_id: node.get("type") for node_id, node, _ in nodes}
        homes: dict[str, GraphKey] = {}
        for key, members in profiles.items():
            for node_id in members:
                home = homes.setdefault(node_id, key)
                if home != key and kinds.get(node_id) != "sharedNode":
                    self.fault(
                        ("graphs", *key, node_id),
                        f"the node is also in {path_of(('graphs', *home))}, "
                        "and only a sharedNode may be in two graphs",
                    )
                elif node_id not in kinds:
                    self.warn("unlisted nodes", ("graphs", *key, node_id), "is not listed in nodes")
        for node_id, _, path in nodes:
            if node_id not in homes:
                self.warn("nodes in no graph", path, f"the node {show(node_id)} is in no graph")

    def _area(self, zone: Object, path: Path, known: set[str], reader: GraphReader) -> Area:
        way_id, name = reader.way_of_zone(zone, path)
        list(self.texts(zone.get("zoneActions"), (*path, "zoneActions")))
        enclosed = []
        for index, node_id in self.texts(zone.get("enclosedNodes"), (*path, "enclosedNodes")):
            if node_id not in known:
                self.fault((*path, "enclosedNodes", index), f"there is no node {show(node_id)}")
            enclosed.append(node_id)
        here = (*path, "polygonPoints")
        points = self.array(zone.get("polygonPoints"), here)
        return Area(
            path,
            None if zone.get("enclosedNodes") is None else tuple(enclosed),
            tuple(self.point(point, (*here, index)) for index, point in enumerate(points)),
            way_id,
            name,
        )
