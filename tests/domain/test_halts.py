"""An all-stop, an emergency stop or manual mode halts trucks, and ending it sets them going."""

import pytest

from domain.errors import Conflict
from domain.fleet.commands import RetireFleet
from domain.fleet.telemetry_commands import ReportAllStop, ReportMode
from domain.lastmile.commands import KickOut, Reissue, StartTask
from tests.domain.sites import on_spot, shovel
from tests.support.ahs import AHS, T1, T2, T3, T4, equipment, uid
from tests.support.pit import grant, to_place


def all_stop(on, number=1):
    return ReportAllStop(on, number and uid(number), ahs_ids=(AHS,))


BACK = ReportMode(T1, "Autonomous")
HALTS = [
    (all_stop(True), all_stop(False), "AllStop"),
    (ReportMode(T1, "AllStop"), BACK, "AllStop"),
    (ReportMode(T1, "EmergencyStop"), BACK, "EmergencyStop"),
    (ReportMode(T1, "Manual", True), ReportMode(T1, "Autonomous", True), "ManualMode"),
    (ReportMode(T1, "RemoteControl"), BACK, "ManualMode"),
    (ReportMode(T1, "TransitionToManual"), BACK, "ManualMode"),
    (ReportMode(T1, "TransitionToAutonomous"), BACK, "ManualMode"),
]
every_halt = pytest.mark.parametrize(("begin", "end", "reason"), HALTS)


@every_halt
@pytest.mark.parametrize("edition", [1, 2])
def test_an_approach_during_a_halt_gets_zeros_and_its_grant_afterwards(begin, end, reason, edition):
    pit = shovel(edition=edition)
    pit.do(begin)
    assert pit.approach(T1) == [grant(T1)]
    assert (pit.waiting(T1), len(pit.alerts())) == (reason, 1)
    assert pit.do(end) == [grant(T1, 1, 5)]
    assert pit.alerts() == []


@every_halt
def test_a_halted_truck_keeps_its_places_and_is_given_no_order(begin, end, reason):
    pit = on_spot(shovel())
    assert pit.do(begin) == []
    pit.approach(T2, way=20, to=to_place(5))
    for order in (KickOut, StartTask):
        with pytest.raises(Conflict) as caught:
            pit.do(order(T1))
        assert caught.value.reason == reason
    assert pit.do(Reissue(T1)) == [grant(T1)]
    assert grant(T1, 5) not in pit.reconnect()
    assert (pit.site.last_miles[T1].held, pit.site.last_miles[T2].spot_id) == ((5,), None)
    assert grant(T1, 5) in pit.do(end)


@every_halt
def test_a_spot_that_comes_free_waits_for_the_end_of_the_halt(begin, end, reason):
    pit = on_spot(shovel(), T2)
    pit.approach(T1, to=to_place(5))
    pit.do(begin)
    assert pit.leave(T2, 5) == []
    assert pit.do(end) == [grant(T1, 1, 5)]


@every_halt
def test_a_repeat_is_no_event(begin, end, reason):
    pit = on_spot(shovel())
    for command in (begin, end):
        pit.do(command)
        assert pit.happened
        assert (pit.do(command), pit.happened) == ([], [])


@every_halt
def test_time_spent_halted_is_not_silence(begin, end, reason):
    pit = on_spot(shovel())
    pit.do(begin)
    pit.wait(3600)
    pit.do(end)
    pit.wait(1700)
    assert pit.alerts() == []
    pit.wait(200)
    assert pit.alerts() == [("Silence", T1)]


def test_an_all_stop_halts_its_own_fleet_even_as_that_changes_and_no_other():
    pit = shovel()
    pit.fleet(T1, T2)
    pit.fleet(T4, ahs=uid(0xB0))
    pit.do(all_stop(True))
    pit.fleet(T1, T2, T3)
    assert pit.approach(T3) == [grant(T3)]
    assert pit.approach(T4, way=20) == [grant(T4, 2, 5)]
    pit.do(RetireFleet(AHS))
    assert pit.alerts() == []


def test_the_end_of_an_all_stop_does_not_start_a_truck_that_is_driven_by_hand():
    pit = shovel()
    pit.do(all_stop(True))
    pit.do(ReportMode(T1, "Manual"))
    pit.approach(T1)
    assert pit.do(all_stop(False)) == []
    assert pit.alerts() == [("TruckHalted", T1)]
    pit.dismiss(T1)
    assert pit.alerts() == []


@pytest.mark.parametrize("ending", [2, 77, None])
def test_repeats_about_an_earlier_all_stop_do_not_end_a_later_one(ending):
    pit = shovel()
    for step in ((True, 1), (False, 1), (True, 2), (True, 1), (False, 1)):
        pit.do(all_stop(*step))
    assert pit.approach(T1) == [grant(T1)]
    assert pit.do(all_stop(False, ending)) == [grant(T1, 1, 5)]


@pytest.mark.parametrize("stop", ["EmergencyStop", "AllStop", "RemoteControl"])
def test_a_message_that_knows_only_two_modes_ends_no_stop(stop):
    pit = shovel()
    pit.do(ReportMode(T1, stop))
    for mode in ("Manual", "Autonomous"):
        pit.do(ReportMode(T1, mode, coarse=True))
    assert pit.approach(T1) == [grant(T1)]
    (alert,) = pit.site.alerts.values()
    assert "Autonomous in a HaulTruckProductionStateV2" in alert.text


MANNED = equipment(T1) | {"Autonomous": False}


def test_a_manned_truck_is_dispatched_in_manual_mode_but_halted_by_a_stop():
    pit = shovel()
    pit.fleet(MANNED)
    pit.do(ReportMode(T1, "Manual", coarse=True))
    assert (pit.approach(T1), pit.alerts()) == ([grant(T1, 1, 5)], [])
    pit.do(ReportMode(T1, "EmergencyStop"))
    assert pit.alerts() == [("TruckHalted", T1)]
    assert (pit.do(ReportMode(T1, "Manual")), pit.alerts()) == ([grant(T1, 1, 5)], [])


@pytest.mark.parametrize("edition", [1, 2])
def test_manual_mode_halts_a_truck_only_while_it_is_listed_as_autonomous(edition):
    pit = shovel(edition=edition)
    pit.approach(T1)
    pit.do(ReportMode(T1, "Manual"))
    assert pit.approach(T1) == [grant(T1)]
    pit.wait(3600)
    assert pit.fleet(MANNED) == [grant(T1, 1, 5)]
    assert not pit.site.last_miles[T1].stopped
    pit.wait(60)
    assert pit.alerts() == []
    assert (pit.fleet(T1), pit.alerts()) == ([], [("TruckHalted", T1)])
