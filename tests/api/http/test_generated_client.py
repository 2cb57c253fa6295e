"""A client that openapi-python-client generates from the OpenAPI document."""

import importlib
import os
import re
import subprocess
import sys
from hashlib import sha256
from pathlib import Path
from uuid import UUID

import pytest

from tests.support.ahs import T1, spot

REQUIREMENTS = Path(__file__).with_name("generator-requirements.txt")


@pytest.fixture
def generator():
    """The folder that it is installed in, inside this environment. The first run installs it."""
    folder = Path(
        sys.prefix, f"client-generator-{sha256(REQUIREMENTS.read_bytes()).hexdigest()[:8]}"
    )
    if not (folder / "installed").exists():
        pip = [sys.executable, "-m", "pip", "install", "--no-compile", "--no-deps", "--upgrade"]
        done = run(*pip, "--target", folder, "--requirement", REQUIREMENTS)
        if done.returncode:
            pytest.skip(f"openapi-python-client cannot be installed: {done.stderr[-300:]}")
        (folder / "installed").touch()
    return folder


def run(*command, **options):
    return subprocess.run(command, capture_output=True, text=True, check=False, **options)


def generated(name):
    return importlib.import_module(f"haulspot_client.{name}")


def test_a_generated_client_creates_a_place_and_reads_a_truck(
    server, generator, tmp_path, monkeypatch
):
    (tmp_path / "openapi.json").write_bytes(server.http.get("/openapi.json").content)
    (tmp_path / "config.json").write_text('{"post_hooks": []}')
    options = "--path openapi.json --config config.json --meta none --output-path haulspot_client"
    command = [sys.executable, "-m", "openapi_python_client", "generate", *options.split()]
    done = run(*command, cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(generator)})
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
