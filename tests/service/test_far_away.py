"""An import and the `ExclusionFarAway` alert agree on what is far from the site."""

import pytest

from service.imports.far_away import far_from_site, is_astray
from service.imports.plan import Row
from tests.support.ahs import primary, uid, zone
from tests.support.pit import Pit


@pytest.mark.parametrize(
    ("west", "south", "east", "north", "far"),
    [
        pytest.param(118.99, -23.01, 119.9, -22.99, False, id="over the site, its middle far off"),
        pytest.param(119.17, -22.84, 119.18, -22.83, False, id="18 km north and 17 km east"),
        pytest.param(119.22, -23.01, 119.23, -22.99, True, id="22 km east"),
    ],
)
def test_a_zone_is_far_by_its_bounds(west, south, east, north, far):
    feature = zone()
    ring = [[west, south], [east, south], [east, north], [west, north], [west, south]]
    feature["geometry"]["coordinates"] = [ring]
    pit = Pit(primary(1, 10))
    pit.zone(1, feature)
    row = Row("Create", "feature 1", "zone", geometry=feature["geometry"])
    assert pit.alerts() == [("ExclusionFarAway", None)] * far
    assert is_astray(pit.site, pit.site.zones[uid(1)].spec) == far
    assert len(list(far_from_site(pit.site, [row]))) == far
