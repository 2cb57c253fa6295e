"""One revision, with what routing needs built when first asked for and then kept."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from domain.errors import Unknown
from domain.map.georeference import Georeference
from domain.zones.specs import ZoneSpec
from formats.map.model import GraphKey, RouteQuery, SiteMap
from formats.map.overlay import Overlay
from formats.map.routing import Router
from formats.map.transform import MapTransform
from formats.wording import show


class RoutableMap:
    def __init__(self, site_map: SiteMap) -> None:
        self.site_map = site_map
        self._routers: dict[GraphKey, Router] = {}
        self._overlays: dict[GraphKey, tuple[Georeference, Overlay]] = {}

    def route(
        self, query: RouteQuery, georeference: Georeference | None, zones: Sequence[ZoneSpec]
    ) -> dict[str, Any]:
        key = query.agent, query.profile
        graph = self.site_map.graphs.get(key)
        if graph is None:
            known = ", ".join("/".join(each) for each in list(self.site_map.graphs)[:20])
            raise Unknown(
                "UnknownGraph",
                f"The map has no graph for agent {show(query.agent)} and profile "
                f"{show(query.profile)}. It has: {known or 'none'}.",
            )
        if key not in self._routers:
            self._routers[key] = Router(graph)
        query = replace(query, occupied=self._nodes_named(query.occupied))
        overlay = (
            self._overlay(key, georeference) if georeference and zones and graph.nodes else None
        )
        found = self._routers[key].route(query, overlay, zones)
        return found | {"ZonesApplied": georeference is not None}

    def _overlay(self, key: GraphKey, georeference: Georeference) -> Overlay:
        if key not in self._overlays or self._overlays[key][0] != georeference:
            overlay = Overlay(self.site_map.graphs[key], MapTransform(georeference))
            self._overlays[key] = georeference, overlay
        return self._overlays[key][1]

    def _nodes_named(self, texts: Sequence[str]) -> tuple[str, ...]:
        """The node ids in texts that each hold one, or several with commas. All must exist."""
        known = self.site_map.has_node
        names: list[str] = []
        for text in texts:
            names += [text] if known(text) else filter(None, map(str.strip, text.split(",")))
        for name in names:
            if not known(name):
                raise Unknown("UnknownNode", f"occupied: the map has no node {show(name)}.")
        return tuple(names)
