"""Answers about the site map."""

from typing import Any, Literal

from pydantic import ConfigDict

from api.http.models.base import (
    Answer,
    CamelCaseAnswer,
    Id,
    Page,
    Time,
    Warnings,
    key,
    optional_key,
)

GRAPHS = {
    "Truck": {
        "Laden": {
            "A": {
                "location": {"x": 0, "y": 0, "z": 400},
                "edges": {
                    "ramp": {"destNode": "B", "distEstimate": 100, "metadata": {"wayId": "30"}}
                },
            },
            "B": {"location": {"x": 100, "y": 0, "z": 392}},
        }
    }
}
"""An example."""

Records = list[dict[str, Any]] | dict[str, Any]


class MapDocument(CamelCaseAnswer):
    """A road graph in the Map Data Structure. Keys may be in any case. Unknown ones are kept."""

    model_config = ConfigDict(extra="allow")

    version: str = optional_key("The version of its revision, which the service sets.", "1.0.2")
    date_generated: str = optional_key(
        "When it was exported, in UTC.", "2026-03-01T06:30:00.000000"
    )
    agents: Records = optional_key("The kinds of vehicle.", [{"agentId": "Truck"}])
    nodes: Records = optional_key("Every node.", [{"nodeId": "A", "type": "node"}])
    zones: Records = optional_key("The map's own zones, which are not policy zones.", [])
    graphs: dict[str, Any] = optional_key("Nodes and their edges, by agent and profile.", GRAPHS)


class _Revision(Answer):
    revision: int = key("Its number, from 1. It is the map's `ETag`.", 3)
    version: str = key("The `version` that its document is exported with.", "1.0.2")


class _Change(Answer):
    warnings: Warnings
    queues_created: list[Id] = key("The primary queues that were placed at the ends of roads.")


class SavedMap(_Change, _Revision):
    """The revision that this request saved."""


class MapRevision(_Revision):
    """One save of the map."""

    time: Time = key("When it was saved.")
    actor: str = key("Who saved it.", "survey")
    message: str = key("What they said of it.", "March survey")
    summary: str = key("What it holds.", "1 graph, 2 nodes, 1 edge, 1 way, 0 zones")


class MapRevisionList(Page):
    """A page of revisions."""

    items: list[MapRevision] = key("From the oldest.")


class MapChange(Answer):
    """One difference between two revisions."""

    change: Literal["Added", "Removed", "Changed"] = key("What happened to the value.")
    path: str = key("Where it is in the document.", "graphs.Truck.Laden.B.location.z")
    before: Any = optional_key("The old value. Absent if it was added.", 392)
    after: Any = optional_key("The new value. Absent if it was removed.", 388)


class MapDiff(Page):
    """A page of the differences between two revisions."""

    from_: int = key("The first revision; 0 is the empty map.", 2)
    to: int = key("The second revision.", 3)
    items: list[MapChange] = key("In the document's order.")


class Route(Answer):
    """A way through one graph of the map."""

    nodes: list[str] = key("The nodes passed, both ends included.", ["A", "B"])
    edges: list[str] = key("The edges driven.", ["ramp"])
    distance: float = key("Metres.", 100.0)
    seconds: float | None = key("The time that it takes. Null if a speed limit is 0.", 10.0)
    geometry: list[list[float]] = key("Its line, in the map's x and y.", [[0, 0], [100, 0]])
    blocked_nodes: list[str] = key("The nodes that a truck blocks on its way.", ["C"])
    zones_applied: bool = key("Whether zones were heeded, which needs a georeference.", True)
    revision: int = key("The revision of the map that it was found in.", 3)


class MapPoint(Answer):
    """A point on the Earth."""

    latitude: float = key("WGS84 degrees.", -23.0)
    longitude: float = key("WGS84 degrees.", 119.0)


class MapGeoreference(Answer):
    """Where the map's x and y lie on the Earth: either `Epsg`, or `Origin` and a rotation."""

    epsg: int = optional_key("The projected coordinate system that x and y are in.", 32750)
    origin: MapPoint = optional_key("Where (0, 0) lies.")
    rotation_degrees: float = optional_key("Counter-clockwise from east to the x axis.", 0.0)


class SavedGeoreference(_Change, MapGeoreference):
    """The georeference that this request set."""


class RoadLine(CamelCaseAnswer):
    """A GeoJSON LineString."""

    type: Literal["LineString"] = key("The GeoJSON type.")
    coordinates: list[list[float]] = key("Longitudes and latitudes.", [[119, -23], [119.001, -23]])


class RoadProperties(Answer):
    """What the map says of one edge."""

    agent: str = key("The agent of its graph.", "Truck")
    profile: str = key("The profile of its graph.", "Laden")
    edge_id: str = key("Its id.", "ramp")
    from_: str = key("The node that it leaves.", "A")
    to: str = key("The node that it leads to.", "B")
    distance: float = key("Metres.", 100.0)
    way_id: Id | None = key("The number that places and trucks call the road by.")


class Road(CamelCaseAnswer):
    """An edge as a GeoJSON Feature."""

    type: Literal["Feature"] = key("The GeoJSON type.")
    geometry: RoadLine = key("Its line.")
    properties: RoadProperties = key("Which edge it is.")


class RoadCollection(CamelCaseAnswer):
    """The map as a GeoJSON FeatureCollection."""

    type: Literal["FeatureCollection"] = key("The GeoJSON type.")
    features: list[Road] = key("Every edge of every graph.")
