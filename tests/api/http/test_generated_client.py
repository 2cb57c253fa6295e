"""A client that openapi-python-client generates from the OpenAPI document."""

import importlib
import re
import subprocess
from uuid import UUID

import pytest

from tests.support.ahs import T1, spot
from tests.support.service import ROOT

GENERATOR = ROOT / ".venv-generator"

pytestmark = pytest.mark.skipif(
    not (GENERATOR / "installed").exists(),
    reason="openapi-python-client is not installed; `make client-generator` installs it",
)


def generated(name):
    return importlib.import_module(f"haulspot_client.{name}")


def test_a_generated_client_creates_a_place_and_reads_a_truck(server, tmp_path, monkeypatch):
    (tmp_path / "openapi.json").write_bytes(server.http.get("/openapi.json").content)
    (tmp_path / "config.json").write_text('{"post_hooks": []}')
    options = "--path openapi.json --config config.json --meta none --output-path haulspot_client"
    command = [GENERATOR / "bin/openapi-python-client", "generate", *options.split()]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    # It cannot send CSV, so its import of places takes JSON only.
    assert re.findall(r"WARNING.*|Unable.*|Unsupported.*", done.stdout + done.stderr) == [
        "WARNING parsing POST /api/places/import within places.",
        "Unsupported content type text/csv",
    ]

    monkeypatch.syspath_prepend(tmp_path)
    models, get_truck = generated("models"), generated("api.trucks.get_truck").sync
    queue = models.NewPrimaryQueue(
        latitude=-23.0,
        longitude=119.0,
        heading=90,
        capacity=3,
        link_way_id=10,
        place_state=models.NewPrimaryQueuePlaceState.OPEN,
    )
    with generated("client").Client(server.url, httpx_args={"trust_env": False}) as client:
        body = models.NewPlaceBody(primary_queue_spot_v1=queue)
        place = generated("api.places.create_place").sync(client=client, body=body)
        made = place.primary_queue_spot_v1
        assert (made.place_id, made.place_state, made.capacity_used) == (1, "Open", 0)

        server.post("/api/places", spot(5, (10, 1)))
        ahs = server.connect().fleet(T1)
        ahs.approach(T1, 1, 10)
        ahs.settle()
        truck = get_truck("HT001", client=client)
        assert (truck.equipment_id, truck.last_mile.holds) == (UUID(T1), [1, 5])
        assert get_truck("nobody", client=client).reason == "UnknownVehicle"

    later = server.get("/api/trucks/HT001") | {"Colour": "red"}
    later["LastMile"] |= {"State": "Flying", "Reason": "Meteor"}
    truck = models.Truck.from_dict(later)
    assert (truck["Colour"], truck.last_mile.state, truck.last_mile.reason) == (
        "red",
        "Flying",
        "Meteor",
    )
