"""Files of roads, drawn in metres from one point of a grid."""

import json

EAST, NORTH = 700_000, 7_450_000


def road(way_id, *points, **attributes):
    line = [[EAST + x, NORTH + y, *z] for x, y, *z in points]
    geometry = {"type": "LineString", "coordinates": line}
    return {"type": "Feature", "geometry": geometry, "properties": {"wayId": way_id, **attributes}}


def area(way_id, *corners, **attributes):
    feature = road(way_id, *corners, corners[0], **attributes)
    rings = [feature["geometry"]["coordinates"]]
    return feature | {"geometry": {"type": "Polygon", "coordinates": rings}}


def geojson(*features):
    crs = {"type": "name", "properties": {"name": "EPSG:28350"}}
    return json.dumps({"type": "FeatureCollection", "crs": crs, "features": features}).encode()


def osm(nodes, ways):
    """`nodes` give thousandths of a degree east and north; `ways` give node ids and tags."""

    def tagged(tags):
        return "".join(f'<tag k="{key}" v="{value}"/>' for key, value in tags.items())

    parts = [
        f'<node id="{n}" lon="{119 + x / 1000}" lat="{y / 1000 - 23}">{tagged(dict(*tags))}</node>'
        for n, (x, y, *tags) in nodes.items()
    ]
    for way_id, (refs, tags) in ways.items():
        members = "".join(f'<nd ref="{ref}"/>' for ref in refs)
        parts.append(f'<way id="{way_id}">{members}{tagged(tags)}</way>')
    return f'<osm version="0.6">{"".join(parts)}</osm>'.encode()
