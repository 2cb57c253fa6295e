"""A mine grid for tests, laid out along geodesics and so without the code under test."""

from math import atan2, degrees, hypot

from pyproj import Geod

from domain.map.control_point import ControlPoint

TURN = 30
"""Grid north, clockwise from true north."""


def on_earth(x, y, metres=1.0):
    """Longitude and latitude. The grid's (1000, 5000) is at 119 E, 23 S."""
    east, north = (x - 1000) * metres, (y - 5000) * metres
    bearing = TURN + degrees(atan2(east, north))
    return Geod(ellps="WGS84").fwd(119, -23, bearing, hypot(east, north))[:2]


def control_points(metres=1.0, marks=((1000, 5000), (3000, 5100), (1900, 7500), (400, 6000))):
    """Its levels are 1,000 m above the trucks' elevations."""
    return [
        ControlPoint(
            name=f"CP{n}",
            x=x,
            y=y,
            z=(1500 + n) / metres,
            longitude=on_earth(x, y, metres)[0],
            latitude=on_earth(x, y, metres)[1],
            elevation=500 + n,
        )
        for n, (x, y) in enumerate(marks, 1)
    ]


def control_csv(points):
    rows = (f"{p.name},{p.x},{p.y},{p.z},{p.latitude},{p.longitude},{p.elevation}" for p in points)
    return "\n".join(["Name,X,Y,Z,Latitude,Longitude,Elevation", *rows])
