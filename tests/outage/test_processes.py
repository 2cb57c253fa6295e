"""The service as a process: signals, its workers, and a disk that takes no more."""

import os
import resource
import signal
import time

import pytest
from websockets.sync.client import connect

from eventstore.location import Location
from tests.outage.watching import (
    all_ended,
    children,
    last_words,
    open_shovel,
    place_ids,
    readiness,
    workers,
)
from tests.support.ahs import T1, primary
from tests.support.service import ProcessServer, eventually, haulspot


@pytest.fixture
def service(tmp_path):
    with ProcessServer(tmp_path / "site") as running:
        yield running


def test_kill_9_leaves_no_worker_and_every_grant_standing(service):
    ahs = open_shovel(service)
    ahs.approach(T1, 1, way=5)
    granted = ahs.grants()
    assert granted == [(T1, 1, None, 2)]

    second = haulspot("serve", "--data", service.folder, "--port", 0, timeout=60)
    assert second.returncode == 1
    assert "already using" in second.stderr
    assert "Traceback" not in second.stderr

    assert place_ids(service) == [1, 2]
    orphans = children(service)
    assert workers(service)
    service.kill()
    eventually(lambda: all_ended(orphans))
    assert service.start().connect().fleet(T1).grants() == granted


def test_a_killed_worker_is_replaced_and_sigterm_drains(service):
    ahs = open_shovel(service)
    assert place_ids(service) == [1, 2]
    killed = workers(service)
    for pid in killed:
        os.kill(pid, signal.SIGKILL)
    eventually(lambda: all_ended(killed))
    service.post("/api/places", primary(3, 6))
    assert place_ids(service) == [1, 2, 3]

    helpers = children(service)
    ahs.approach(T1, 1, way=5)
    ahs.settle()
    service.process.terminate()
    assert last_words(ahs.socket)[1] == 1012
    assert service.process.wait(30) == 0
    eventually(lambda: all_ended(helpers))
    assert "Traceback" not in service.log_path.read_text()
    assert not (service.folder / "events.db-wal").exists(), "the log was not closed"


def limit_files(service, size):
    """No process of the service may write past this offset of any file."""
    for pid in {service.process.pid, *workers(service)}:
        resource.prlimit(pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="only Linux has prlimit")
def test_a_full_disk_stops_writes_and_nothing_else_until_there_is_room(service):
    ahs = open_shovel(service)
    assert place_ids(service) == [1, 2]
    limit_files(service, (service.folder / "events.db-wal").stat().st_size + 100_000)
    acknowledged = [1, 2]
    for place_id in range(10, 1000):
        answer = service.http.post("/api/places", json=primary(place_id, place_id))
        if answer.status_code != 201:
            break
        acknowledged.append(place_id)
    assert (answer.status_code, answer.json()["Reason"]) == (503, "StoreUnavailable")
    assert len(acknowledged) > 2

    heard, code = last_words(ahs.socket)
    announced = [each.body["PrimaryQueueSpotV1"] for each in heard if each.kind == "PlaceCreatedV1"]
    assert ([place["PlaceId"] for place in announced], code) == (acknowledged[2:], 1013)
    with connect(service.url.replace("http", "ws") + "/ws/v1", proxy=None) as socket:
        assert last_words(socket) == ([], 1013)
    # Several tries at recovery fall within this.
    for _ in range(30):
        assert readiness(service) == "StoreUnavailable"
        assert place_ids(service) == acknowledged
        time.sleep(0.03)
    assert "Dispatching from" not in service.log_path.read_text()

    limit_files(service, resource.RLIM_INFINITY)
    eventually(lambda: readiness(service) == "Ready")
    service.post("/api/places", primary(place_id, place_id))
    assert place_ids(service) == [*acknowledged, place_id]
    with Location(service.folder).open_log() as log:
        assert "probe" not in log.meta()
