"""The ground's shortcuts against a search of every pair, with outlines drawn by shapely."""

from math import hypot

import shapely
from hypothesis import given
from hypothesis import strategies as st
from shapely import affinity

from domain.fleet.commands import Equipment
from domain.fleet.fleet import Truck
from domain.places.outline import Pose, Size, clash, offset_m
from domain.places.specs import Chain, SpotSpec
from domain.places.spot import Spot
from domain.site.ground import Ground
from tests.support.ahs import equipment, uid

EXTENTS = {
    "Front": (-1, 0),
    "Load": (-0.5, 0.7),
    "Axle": (-0.35, 0.85),
    "Rear": (0, 1),
    "Pile": (0, 1.25),
}
ROUNDING_M = 1e-6
TRUCKS = [uid(n) for n in range(1, 4)]

sizes = st.builds(Size, st.sampled_from([0, 5, 15, 24.5]), st.sampled_from([0, 3, 9, 20]))
centres = st.sampled_from([(-23, 119), (0, 0), (69, 180)])


def poses_around(centre):
    def pose(north, east, heading, origin):
        longitude = (centre[1] + east / 100_000 + 180) % 360 - 180
        return Pose(centre[0] + north / 100_000, longitude, heading, origin)

    steps = st.integers(-25, 25)
    return st.builds(pose, steps, steps, st.integers(0, 359), st.sampled_from(list(EXTENTS)))


def outline(pose, size, east=0, north=0):
    start, end = (share * size.length for share in EXTENTS[pose.origin])
    corners = [(side * size.width / 2, along) for side in (-1, 1) for along in (start, end)]
    turned = affinity.rotate(shapely.MultiPoint(corners).convex_hull, -pose.heading, origin=(0, 0))
    return affinity.translate(turned, east, north)


@given(st.data(), centres, sizes, sizes, st.sampled_from([0.5, 10]))
def test_trucks_clash_just_if_they_overlap_or_are_within_the_clearance(
    data, centre, size, other_size, clearance_m
):
    for pose, other in data.draw(st.lists(st.tuples(*[poses_around(centre)] * 2), min_size=10)):
        offset = offset_m(pose, other)
        gap_m = outline(pose, size).distance(outline(other, other_size, *offset))
        grown = Size(size.length + ROUNDING_M, size.width + ROUNDING_M)
        if hypot(*offset) <= clearance_m or gap_m == 0:
            assert clash(
                pose, grown, other, Size(*(n + ROUNDING_M for n in other_size)), clearance_m
            )
        elif gap_m > ROUNDING_M:
            assert not clash(pose, size, other, other_size, clearance_m)


def spec_at(pose):
    chain = Chain(link_way_id=1, link_queue_primary=1)
    rest = {"elevation": 0, "place_io": "BackIn", "action": "Load", "owner_way_id": 1}
    return SpotSpec(**pose._asdict(), **rest, service_chain=(chain,))


@given(st.data(), centres)
def test_the_ground_finds_what_a_search_of_every_claim_finds(data, centre):
    trucks = {each: Truck(each) for each in TRUCKS}
    ground, spots, poses = Ground(10, trucks), [], poses_around(centre)
    for step in data.draw(st.lists(st.sampled_from("aaccfmrs"), min_size=15, max_size=30)):
        truck = data.draw(st.sampled_from(TRUCKS))
        spot = data.draw(st.sampled_from(spots)) if spots else None
        if step == "s":
            size = data.draw(sizes)
            declared = {**equipment(truck), "Length": size.length, "Width": size.width}
            trucks[truck].equipment = Equipment.model_validate(declared)
            ground.allow_for(truck)
        elif step == "a" or spot is None:
            place_id = max((each.place_id for each in spots), default=0) + 1
            spots.append(Spot(place_id, spec_at(data.draw(poses)), 0, "Open", 0))
            ground.add(spots[-1])
        elif step == "c":
            spot.claim(truck, "trip")
        elif step == "f":
            spot.free(truck, 0)
            ground.released(spot)
        elif step == "m":
            ground.remove(spot)
            spot.change(spec_at(data.draw(poses)))
            ground.add(spot)
        else:
            spots.remove(spot)
            ground.remove(spot)

        for wanted in spots:
            found = ground.in_the_way(wanted, truck)
            assert found == [
                (other, claim)
                for other in spots
                for claim in other.claims
                if claim.vehicle_id != truck
                and any(
                    ground.clash(wanted.pose, truck, pose, claim.vehicle_id)
                    for pose in (other.pose, *claim.old_poses)
                )
            ]
            assert all(wanted in ground.affected_by(other) for other, _ in found)
