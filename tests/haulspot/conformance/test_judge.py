"""The judge on transcripts written by hand: a breach of each rule, and what only looks like one."""

import json

import pytest

from haulspot.conformance.judge.rules import RULES
from haulspot.conformance.judge.shapes import SHAPES, body_faults, header_faults
from haulspot.conformance.judge.transcript import read_entry
from tests.haulspot.conformance.talk import DUMP, LOAD, OTHER, QUEUE, STAGE, Talk
from tests.support.ahs import T1, T2, T3, uid

EARLIER, LATER = ({"Timestamp": f"2030-01-01T00:0{n}:00Z"} for n in (1, 2))

BREACHES = {
    "well-formed": lambda t: t.grant(QUEUE, DUMP).spot("OccupyingPlace").through(DUMP),
    "header": lambda t: t.say("OutOfSyncV1", {}, Timestamp="yesterday"),
    "fleet-first": lambda t: t.reconnect().at(QUEUE).fleet(T1, T2),
    "fleet-id-stable": lambda t: t.reconnect().fleet(T1, T2, ahs=uid(7)),
    "trucks-listed": lambda t: t.of(T3).approach(),
    "true-size": lambda t: t.fleet(T1, T2, Length=12).approach(),
    "fresh-last-mile-id": lambda t: t.quit().approach(200, t.trips[T1]),
    "same-last-mile-id": lambda t: t.grant(QUEUE).spot(
        "OccupyingPlace", LastMileId=uid(9), PlaceId=t.name(QUEUE)
    ),
    "only-granted-places": lambda t: t.grant(QUEUE).through(QUEUE).reach(LOAD),
    "stops-when-revoked": lambda t: t.grant(LOAD).offer().wait(16).reach(LOAD),
    "stops-when-dismissed": lambda t: t.grant(LOAD).dismiss().wait(16).reach(LOAD),
    "reports-arrival": lambda t: t.grant(QUEUE, LOAD).reach(LOAD),
    "reports-leaving": lambda t: t.grant(QUEUE, DUMP).reach(QUEUE).through(DUMP),
    "true-reports": lambda t: t.at(DUMP).grant(QUEUE).reach(QUEUE).at(DUMP),
    "clear-when-leaving": lambda t: t.at(QUEUE).on(DUMP).at(DUMP).leave(DUMP).wait(16).at(DUMP),
    "in-order": lambda t: t.grant(QUEUE, LOAD).reach(LOAD).through(QUEUE),
    "repeats-after-reconnect": lambda t: t.grant(QUEUE, LOAD).through(QUEUE).lose().reach(LOAD),
    "single-file": lambda t: (
        t.grant(QUEUE).reach(QUEUE).of(T2).approach().grant(QUEUE).reach(QUEUE)
    ),
    "waits-for-kick-out": lambda t: t.on(LOAD).leave(LOAD),
    "follows-moved-spot": lambda t: t.on(LOAD).grant(LOAD, east=1e-4).leave(LOAD),
    "ignores-late-grant": lambda t: t.on(DUMP).leave(DUMP).grant(OTHER).reach(OTHER),
    "waits-after-exception": lambda t: t.grant(LOAD).wait(16).stuck().wait(16).reach(LOAD),
    "clear-when-quitting": lambda t: (
        t.at(QUEUE).on(LOAD).at(LOAD).quit().at(LOAD).wait(20).at(LOAD)
    ),
    "releases-after-quit": lambda t: t.on(LOAD).quit().trip(),
    "stops-when-dropped": lambda t: t.grant(LOAD).fleet(T2).wait(16).reach(LOAD),
    "reports-by-hand": lambda t: t.on(LOAD).mode("Manual").mode("Autonomous").trip(),
    "reports-mode": lambda t: t.mode("Manual", **LATER).mode("Autonomous", **EARLIER),
    "reports-all-stop": lambda t: t.all_stop("On", **LATER).all_stop("Off", **EARLIER),
    "answers-grant": lambda t: t.offer(QUEUE).wait(301).reach(QUEUE),
    "accepts-before-driving": lambda t: t.offer(LOAD).reach(LOAD).answer(),
    "accepts-only-if-clear": lambda t: t.grant(LOAD).grant(OTHER).reach(LOAD),
    "answers-kick-out": lambda t: t.on(LOAD).kick(LOAD).leave(LOAD).wait(301).trip(),
    "answers-task-start": lambda t: t.on(DUMP).ask("TaskStart").wait(301).leave(DUMP),
    "task-complete": lambda t: t.on(DUMP).spot("TaskCompleteV1", PlaceId=uid(QUEUE)),
    "explains-rejection": lambda t: t.offer(LOAD).answer("Rejected"),
    "answers-activation": lambda t: t.activate().wait(301).trip(),
    "answers-deletion": lambda t: t.activate().zone("Activated").deactivate().wait(301).trip(),
    "answers-repeat": lambda t: t.activate().zone("Activated").activate().wait(301).trip(),
    "deletes-unknown-zone": lambda t: t.deactivate().wait(301).trip(),
    "answers-sync": lambda t: t.out_of_sync().synced(numbered=False),
    "still-until-synced": lambda t: t.grant(LOAD).out_of_sync().wait(16).reach(LOAD),
    "new-truck-syncs": lambda t: t.out_of_sync().synced().fleet(T1, T2, T3).of(T3).trip(),
}

LEGAL = {
    "a late repeat of every report": lambda t: t.on(DUMP).leave(DUMP).trip().again(8).again(10),
    "the approach repeated after the end": lambda t: (
        t.on(DUMP).leave(DUMP).approach(100, t.trips[T1])
    ),
    "a queue released from the spot": lambda t: (
        t.grant(QUEUE, DUMP).reach(QUEUE).reach(DUMP).wait(999).leave(QUEUE).leave(DUMP)
    ),
    "the next approach from the spot": lambda t: (
        t.on(LOAD).approach(200).leave(LOAD).grant(STAGE, DUMP).through(STAGE, DUMP)
    ),
    "an arrival that crosses a revocation": lambda t: t.grant(LOAD).offer().wait(14).reach(LOAD),
    "an arrival that crosses a dismissal": lambda t: t.grant(LOAD).dismiss().reach(LOAD).trip(),
    "a spot granted again": lambda t: t.grant(LOAD).grant().wait(99).grant(LOAD).reach(LOAD),
    "a withdrawn spot released": lambda t: t.grant(LOAD).grant(OTHER).leave(LOAD).reach(OTHER),
    "sent from its spot and back": lambda t: (
        t.on(LOAD).grant(OTHER).leave(LOAD).reach(OTHER).grant(LOAD).leave(OTHER).reach(LOAD)
    ),
    "a grant that crosses an exception": lambda t: t.grant(LOAD).stuck().wait(60).reach(LOAD),
    "a release, and then the quit": lambda t: t.on(LOAD).leave(LOAD).quit().trip(),
    "a restart on the spot": lambda t: t.on(LOAD).out_of_sync().synced().trip(),
    "driven off by hand": lambda t: (
        t.on(LOAD).say("MachineAutonomyModeV1", {"AutonomyMode": "Manual"}).leave(LOAD)
    ),
    "driven on by hand after an exception": lambda t: (
        t.grant(LOAD).wait(16).stuck().mode("RemoteControl").creep(LOAD).reach(LOAD)
    ),
    "driven on by hand while out of sync": lambda t: (
        t.grant(LOAD).out_of_sync().mode("Manual").creep(LOAD).reach(LOAD)
    ),
    "driven off by hand unreported, and dismissed": lambda t: (
        t.on(LOAD).mode("Manual").dismiss().mode("Autonomous").trip()
    ),
    "modes repeated after a reconnect": lambda t: (
        t.mode("Manual", **EARLIER).mode("Autonomous", **LATER).again(2).again(2)
    ),
    "past a lost spot to the next": lambda t: (
        t.grant(LOAD).grant(DUMP).wait(20).at(QUEUE).at(LOAD).creep(DUMP).reach(DUMP)
    ),
    "its spot reported under a new id": lambda t: t.on(LOAD).approach().offer().reach(LOAD),
    "reports repeated after a reconnect": lambda t: (
        t.grant(QUEUE, LOAD).through(QUEUE).lose().through(QUEUE).reach(LOAD)
    ),
    "a truck whose reports are slower than the next one's": lambda t: (
        t.grant(QUEUE, LOAD).reach(QUEUE).of(T2).approach().grant(QUEUE).wait(60).reach(QUEUE)
    ),
    "a report that comes long after the position": lambda t: (
        t.grant(QUEUE).at(QUEUE).wait(99).at(LOAD).reach(QUEUE).at(LOAD)
    ),
    "an answer after an hour": lambda t: t.activate().wait(3600).trip().zone("Activated"),
    "a parked truck that is silent": lambda t: t.of(T2).activate().wait(999).at(QUEUE),
    "a request while off line": lambda t: t.activate().wait(999).out_of_sync().synced().trip(),
    "a request lost with the link": lambda t: (
        t.activate().reconnect().fleet(T1, T2).wait(999).trip()
    ),
    "Pending for ever": lambda t: t.activate().zone("Pending").activate().wait(999).trip(),
    "the older zone edition": lambda t: (
        t.out_of_sync(False).synced(False).activate().zone("Accepted").wait(999).trip()
    ),
    "a sync rejected by its zone": lambda t: t.out_of_sync().zone("Rejected").wait(999).approach(),
    "an OutOfSync repeated": lambda t: (
        t.grant(LOAD).out_of_sync().synced().again(3).wait(99).reach(LOAD)
    ),
    "a grant ignored once it has left": lambda t: (
        t.on(DUMP).leave(DUMP).offer(OTHER).wait(999).trip()
    ),
    "a type of message that is not known": lambda t: t.say("TyreWearV7", []),
    "a second fleet": lambda t: t.reconnect().fleet(T3, ahs=uid(7)).of(T3).trip(),
}


def failed(talk, **options):
    return [name for name, outcome in talk.outcomes(**options).items() if outcome == "failed"]


@pytest.mark.parametrize("rule", RULES)
def test_each_rule_fails_alone_on_its_breach(rule):
    for edition in [RULES[rule].edition] if RULES[rule].edition else [1, 2]:
        if (rule, edition) != ("explains-rejection", 1):
            assert failed(BREACHES[rule](Talk(edition))) == [rule], edition


@pytest.mark.parametrize("case", LEGAL)
def test_what_is_legal_fails_nothing(case):
    assert [failed(LEGAL[case](Talk(edition))) for edition in (1, 2)] == [[], []]


def test_a_v2_truck_that_rejects_a_revocation_may_drive_on():
    talk = Talk(2).grant(LOAD).offer().answer("Rejected", Detail="Backing in").wait(60).reach(LOAD)
    assert failed(talk) == []


@pytest.mark.parametrize(
    ("rule", "talk"),
    [
        ("stops-when-revoked", lambda t: t.grant(LOAD).grant().creep(LOAD).grant(LOAD).reach(LOAD)),
        ("stops-when-dismissed", lambda t: t.grant(LOAD).dismiss().creep(LOAD).approach()),
        ("waits-after-exception", lambda t: t.grant(LOAD).wait(16).stuck().creep(LOAD)),
        ("still-until-synced", lambda t: t.grant(LOAD).out_of_sync().creep(LOAD).synced()),
    ],
)
def test_a_truck_that_drives_on_and_does_not_report_it_fails_by_its_positions(rule, talk):
    assert [failed(talk(Talk(edition))) for edition in (1, 2)] == [[rule]] * 2


def test_a_spot_that_was_revoked_and_then_used_hides_nothing_in_the_next_last_mile():
    talk = Talk(1).grant(LOAD).grant().grant(LOAD).reach(LOAD).kick(LOAD).leave(LOAD).approach()
    assert failed(talk.grant(LOAD).dismiss().creep(LOAD)) == ["stops-when-dismissed"]


def test_an_emergency_stop_excuses_nothing():
    talk = Talk(1).on(LOAD).mode("EmergencyStop").mode("Autonomous").leave(LOAD)
    assert failed(talk) == ["waits-for-kick-out"]


def test_a_truck_that_rejects_a_revocation_and_drives_on_does_not_pass_for_stopping():
    talk = Talk(2).grant(LOAD).grant().wait(99).grant(LOAD).offer().answer("Rejected", Detail="No")
    assert talk.reach(LOAD).outcomes()["stops-when-revoked"] == "not exercised"


def test_a_rule_that_no_page_states_cites_its_assumption_first():
    assert RULES["repeats-after-reconnect"].sources({1})[0] == "docs/safety.md#4"
    assert RULES["reports-arrival"].sources({1})[0].endswith("V1/OccupyingPlaceV1.md")


def test_silence_passes_nothing():
    assert set(Talk(1, fleet=()).outcomes().values()) == {"not exercised"}


@pytest.mark.parametrize(
    ("rule", "talk"),
    [
        ("stops-when-revoked", lambda t: t.grant(LOAD).grant().wait(60).grant(LOAD).reach(LOAD)),
        ("stops-when-revoked", lambda t: t.grant(LOAD).offer().reach(LOAD).wait(999)),
        ("stops-when-dropped", lambda t: t.grant(LOAD).fleet(T2).wait(99).fleet(T1, T2)),
        ("waits-for-kick-out", lambda t: t.on(LOAD).kick(LOAD).answer().leave(LOAD)),
        ("waits-for-kick-out", lambda t: t.on(LOAD).wait(99).kick(LOAD).answer().wait(999)),
        ("still-until-synced", lambda t: t.out_of_sync().wait(99).synced()),
        ("true-reports", lambda t: t.on(LOAD)),
    ],
)
def test_what_was_not_seen_is_not_exercised(rule, talk):
    assert [talk(Talk(edition)).outcomes()[rule] for edition in (1, 2)] == ["not exercised"] * 2


def test_a_log_fails_no_rule_for_the_lack_of_a_message_that_it_need_not_hold():
    for name, rule in RULES.items():
        outcome = BREACHES[name](Talk(rule.edition or 2)).outcomes(from_log=True)[name]
        needs_positions = name == "clear-when-quitting"
        assert (outcome == "failed") == (rule.in_log == "yes" and not needs_positions), name


def test_only_the_chosen_fleet_counts():
    talk = Talk(1).on(LOAD).leave(LOAD).fleet(T3, ahs=uid(7)).of(T3).trip()
    assert (failed(talk), failed(talk, fleet=uid(7))) == (["waits-for-kick-out"], [])


def test_a_value_of_any_type_in_any_field_is_judged_without_a_crash():
    talk = Talk(2).on(LOAD).stuck().at(LOAD).out_of_sync().synced().activate().zone("Activated")
    for entry in [each for each in talk.entries if each.source == "AHS"]:
        for odd in (None, [], {}, [{}], True, -1.5, "\ud800", 10**400):
            documents = [{**entry.document, key: odd} for key in entry.document]
            documents += [
                {**entry.document, entry.kind: {**entry.body, k: odd}} for k in entry.body
            ]
            for document in documents:
                talk.raw(json.dumps(document))
    talk.raw("[" * 100_000).raw("NaN").raw("")
    assert {"well-formed", "header"} <= set(failed(talk))


def test_the_published_examples_of_what_an_ahs_sends_are_well_formed(shared):
    faults, judged = {}, 0
    for path in sorted(shared.glob("data/*messages/**/*.json")):
        entry = read_entry(1, 0, "AHS", path.read_text())
        if entry.kind in SHAPES:
            judged += 1
            faults[path.name] = body_faults(entry) + header_faults(entry)
    assert judged > 30
    assert {name: found for name, found in faults.items() if found} == {}
