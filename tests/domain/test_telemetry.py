"""Faults, payloads and the haulage system's map."""

import pytest

from domain.alerts.commands import AcknowledgeAlert
from domain.errors import Unknown
from domain.fleet.commands import RetireFleet
from domain.fleet.telemetry import Fault, Way
from domain.fleet.telemetry_commands import ReportFaults, ReportMode, ReportPayload, ReportWays
from domain.places.commands import DeletePlace
from tests.domain.sites import on_spot, shovel
from tests.support.ahs import AHS, T1, primary, uid


def faults(*codes):
    return ReportFaults(T1, tuple(Fault(component_id=3, fault_code=code) for code in codes))


def ways(roads=(10, 20), area=900, joined=(10, 20)):
    found = [Way(way_id=road, way_type="Road", connection=()) for road in roads]
    found.append(Way(way_id=area, way_type="Area", connection=joined))
    return ReportWays(tuple(found), ahs_ids=(AHS,))


def texts(pit):
    return [alert.text for alert in pit.site.alerts.values()]


def test_only_a_change_of_faults_is_an_event():
    pit, happened = shovel(), []
    for report in (faults(), faults(1, 2), faults(2, 1, 1), faults(2), faults()):
        pit.do(report)
        happened.append(bool(pit.happened))
    assert happened == [False, True, False, True, True]


@pytest.mark.parametrize(
    "report", [ReportMode(uid(9), "Manual"), ReportFaults(uid(9), ()), ReportPayload(uid(9), 1)]
)
def test_a_truck_that_no_fleet_has_listed_is_refused(report):
    with pytest.raises(Unknown):
        shovel().do(report)


def test_an_exception_keeps_the_faults_that_stood_then():
    pit = on_spot(shovel())
    pit.do(faults(1))
    pit.stuck(T1)
    assert pit.decision.events[0].faults == faults(1).faults
    pit.do(faults(1, 2))
    pit.wait(3)
    pit.do(faults(9))
    pit.stuck(T1)
    assert pit.happened == []
    assert texts(pit) == [
        "HT001 reports exception 27: a rock (faults: 3:1) (faults just after: 3:2)"
    ]


def test_every_weight_on_a_spot_is_an_event_but_not_the_swing_of_the_scale_on_the_road():
    def recorded(*weights):
        return [each for each in weights if pit.do(ReportPayload(T1, each)) or pit.happened]

    pit = on_spot(shovel())
    assert recorded(120, 120, 238, 240) == [120, 238, 240]
    pit.leave(T1, 5)
    assert recorded(236, 244, 230, 0, 0) == [236, 0]


@pytest.mark.parametrize(
    ("report", "fault"),
    [
        (ways(roads=(10,)), "it has no way 20 (place 2)"),
        (ways(area=901), "it has no area 900 (place 5)"),
        (ways(roads=(10, 20, 900), area=901), "way 900 is a road, not an area (place 5)"),
        (ways(joined=(10,)), "way 20 does not join area 900 (place 5)"),
    ],
)
def test_places_that_do_not_fit_the_map_raise_an_alert_until_they_do(report, fault):
    pit = shovel()
    pit.do(report)
    assert texts(pit) == [f"Places do not fit the AHS's map: {fault}."]
    pit.do(report)
    assert pit.happened == []
    pit.do(ways())
    assert pit.alerts() == []


def test_a_place_is_checked_against_the_map_whenever_it_is_edited():
    pit = shovel()
    pit.do(ways())
    pit.create(primary(3, 30))
    assert "no way 30" in texts(pit)[0]
    pit.do(DeletePlace(3))
    assert pit.alerts() == []
    pit.create(primary(4, 40))
    pit.do(AcknowledgeAlert(*pit.site.alerts))
    pit.patch(1, Capacity=2)
    assert pit.alerts() == []
    pit.patch(4, Capacity=2)
    assert pit.alerts() == [("MapMismatch", None)]
    pit.do(RetireFleet(AHS))
    assert pit.alerts() == []
