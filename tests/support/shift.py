"""A short night shift at known times, written to a real log."""

import json
import sqlite3
from contextlib import closing
from datetime import datetime

from domain.decide import decide
from domain.fleet.commands import DefineFleet, DefineOwnEquipment, Equipment
from domain.lastmile import commands as lm
from domain.places.commands import CreatePlaces
from domain.times import to_ms
from domain.zones.commands import AnswerZone, CreateZones, DeleteZone
from eventstore.commits import Cause
from eventstore.location import Location
from eventstore.writer import Writer
from formats.files.zones import read_zone
from formats.wire.bodies import read_new_place
from projections.views import Views
from tests.support.ahs import AHS, SHOVEL, equipment, primary, spot, uid, zone

HT017, HT042 = uid(0x100 + 17), uid(0x100 + 42)
RAMP, BLAST = uid(0x701), uid(0x702)
TO_SHOVEL = lm.Destination(to_type="Equipment", id=SHOVEL)


def at(clock):
    return f"2025-03-01T{clock}Z"


def machine(vehicle_id, **more):
    return Equipment.model_validate({**equipment(vehicle_id), **more})


class Scribe:
    """Commits commands as the service would, but at the times that it is given."""

    def __init__(self, folder):
        folder.mkdir(exist_ok=True)
        self.location = Location(folder)
        self.writer = Writer(self.location.open_log(writable=True), self.location.snapshots)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.writer.persist()
        self.writer.log.close()

    def do(self, clock, command, kind=None, text=None, actor=None):
        kind = kind or type(command).__name__
        by, via = ("operator", "HTTP") if "/" in kind else ("ahs", "WebSocket")
        decision = decide(self.writer.site, command, to_ms(datetime.fromisoformat(at(clock))))
        self.writer.stage(decision, Cause(actor or by, via, kind, text))

    def places(self, clock, *places, text=None):
        self.do(clock, CreatePlaces(tuple(map(read_new_place, places))), "POST /api/places", text)

    def zone(self, clock, zone_id, feature):
        spec = read_zone(feature, [], lambda: zone_id)
        self.do(clock, CreateZones((spec,)), "POST /api/zones")

    def approach(self, clock, truck, trip=1):
        self.do(clock, lm.Approach(truck, uid(trip), 1, 10, TO_SHOVEL), "ApproachingLastMileV1")

    def occupy(self, clock, truck, place_id, trip=1):
        self.do(clock, lm.ReportOccupying(truck, uid(trip), 1, place_id), "OccupyingPlaceV1")

    def leave(self, clock, truck, place_id, trip=1):
        text = json.dumps({"LeftPlaceV1": {"VehicleId": truck, "PlaceId": place_id}})
        self.do(clock, lm.ReportLeft(truck, uid(trip), 1, place_id), "LeftPlaceV1", text)

    def snapshot(self):
        self.location.snapshots.save(self.writer.site, self.writer.head_hash)


def write_shift(folder):
    """HT042 queues behind HT017, gets its spot at 03:12, and is still on it when the log ends."""
    with Scribe(folder) as s:
        s.do("03:00:00", DefineFleet(AHS, (machine(HT017), machine(HT042))))
        s.do("03:00:00", DefineOwnEquipment(uid(9), (machine(SHOVEL, HID="EX01"),)))
        s.places("03:00:00", primary(1, 10), spot(2, (10, 1)))
        s.zone("03:01:00", RAMP, zone("Ramp", policies={"lowTraction": {}}))
        s.do("03:01:02", AnswerZone(HT017, RAMP, "Activated"))
        s.do("03:01:05", AnswerZone(HT042, RAMP, "Activated"))
        s.zone("03:02:00", BLAST, zone("Blast"))
        s.do("03:02:01", AnswerZone(HT042, BLAST, "Activated"))
        s.do("03:03:00", DeleteZone(BLAST))
        s.do("03:03:01", AnswerZone(HT017, BLAST, "Deactivated"))
        s.do("03:03:02", AnswerZone(HT042, BLAST, "Deactivated"))
        s.approach("03:05:00", HT017, 2)
        s.leave("03:05:40", HT017, 1, 2)
        s.occupy("03:06:00", HT017, 2, 2)
        s.snapshot()
        s.approach("03:08:48", HT042)
        s.occupy("03:09:10", HT042, 1)
        s.leave("03:12:00", HT017, 2, 2)
        s.leave("03:12:10", HT042, 1)
        s.do("03:12:20", lm.ReportException(HT042, uid(1), 1, 2, "27", "A rock on the path"))
        s.do("03:12:30", lm.Reissue(HT042), "POST /api/trucks/HT042/reissue", actor="dispatch")
        s.occupy("03:12:40", HT042, 2)
    project(folder)


def project(folder):
    with closing(Views(Location(folder))) as views:
        views.catch_up()


def edit(path, *statements):
    """Change a database as someone with access to its file could."""
    with closing(sqlite3.connect(path)) as db, db:
        db.execute("PRAGMA synchronous = OFF")
        triggers = db.execute("SELECT name FROM sqlite_master WHERE type = 'trigger'").fetchall()
        for (name,) in triggers:
            db.execute(f"DROP TRIGGER {name}")
        for statement in statements:
            db.execute(statement)


def remove_views(folder):
    for path in folder.glob("views.db*"):
        path.unlink()


def scribble(path, start=4096):
    data = path.read_bytes()
    path.write_bytes(data[:start] + b"\xa5" * (len(data) - start))
