"""What the service says about itself: schemas, the reference page, metrics and logs."""

import json
import logging
import re

import jsonschema_rs
import pytest

from formats.wire.registry import MESSAGES
from service.logs import start_logging
from tests.api.transports.driver import Driver, lay_out
from tests.support.ahs import T1, message, uid
from tests.support.service import ROOT, ThreadServer, eventually
from tests.support.transports import metric


@pytest.fixture(scope="module")
def idle(tmp_path_factory):
    with ThreadServer(tmp_path_factory.mktemp("idle")) as running:
        yield running


def references(node):
    if isinstance(node, dict):
        yield from [node["$ref"]] if "$ref" in node else []
    for child in node.values() if isinstance(node, dict) else node:
        yield from references(child) if isinstance(child, dict | list) else []


def test_every_message_has_a_schema_that_tells_good_from_bad(idle):
    assert [each["Name"] for each in idle.items("/api/schemas")] == list(MESSAGES)
    for name in MESSAGES:
        schema = idle.get(f"/api/schemas/{name}")
        jsonschema_rs.meta.validate(schema)
        assert name in schema["required"]
    left = jsonschema_rs.validator_for(idle.get("/api/schemas/LeftPlaceV1"))
    body = {"VehicleId": T1, "LastMileId": uid(1), "PlaceId": 2**64 - 1}
    assert left.is_valid(message("LeftPlaceV1", body))
    assert not left.is_valid(message("LeftPlaceV1", body | {"VehicleId": "HT1"}))
    assert not left.is_valid(message("LeftPlaceV1", body | {"PlaceId": 0}))
    assert "LeftPlaceV1" in idle.http.get("/api/schemas/LeftPlacV1").json()["detail"]


def test_the_asyncapi_document_is_whole_and_agrees_with_the_schemas(idle):
    document = idle.get("/api/asyncapi.json")
    for reference in references(document):
        node = document
        for key in reference.split("/")[1:]:
            assert key in node, reference
            node = node[key]
    shared = json.dumps(document["components"]["schemas"]).replace("components/schemas", "$defs")
    for name in MESSAGES:
        assert idle.get(f"/api/schemas/{name}")["$defs"].items() <= json.loads(shared).items()
    sent = " ".join(references(document["operations"]["socketV2Send"]))
    assert "OccupyPlaceRequestV1" in sent
    assert not re.search("OccupyPlaceV1|LeftPlaceV2", sent)


def test_metrics_follow_their_own_service(server, idle):
    lay_out(server)
    driver = Driver(server.connect().fleet(T1))
    driver.approach(T1)
    driver.stuck(T1)
    driver.ahs.write("[]")
    driver.ahs.settle()
    assert metric(server, "messages_received_total", type="ApproachingLastMileV1") == 1
    assert metric(server, "messages_refused_total", reason="BadMessage") == 1
    assert metric(server, "connections", transport="WebSocket") == 1
    assert metric(server, "open_alerts", kind="Exception") == 1
    assert metric(server, "leader") == 1
    assert metric(server, "position") == server.get("/readyz")["Position"]
    assert metric(server, "decision_seconds_bucket", le="+Inf") >= 4
    assert metric(server, "decision_seconds_sum") > 0
    eventually(lambda: metric(server, "projection_lag_commits") == 0)
    assert metric(idle, "open_alerts", kind="Exception") == 0
    manual = (ROOT / "docs/deployment.md").read_text()
    names = re.findall(r"# TYPE (haulspot_\w+)", server.http.get("/metrics").text)
    assert [name for name in names if f"`{name}" not in manual] == []


@pytest.mark.parametrize("log_format", ["auto", "text"])
def test_a_log_record_is_one_line_and_holds_no_secret(log_format, capsys, monkeypatch):
    root = logging.getLogger()
    monkeypatch.setattr(root, "handlers", [])
    monkeypatch.setattr(root, "level", root.level)
    start_logging(log_format, "info")
    text = 'HT1\n{"level": "forged"}\x1b[2J\u2028'
    secrets = f"hsp_0123abcd_{'SECRET':x<43} mqtt://u:SEC@RET@host password='SECRET 2'"
    logging.getLogger("api.any").info("%s %s", text, secrets, extra={"topic": text + secrets})
    logging.getLogger("api.any").debug("unseen")
    logging.captureWarnings(False)
    (line,) = capsys.readouterr().err.splitlines()
    assert line.isprintable()
    assert not re.search("SEC|RET", line)
    if log_format == "auto":
        record = json.loads(line)
        assert (record["level"], record["logger"]) == ("info", "api.any")
        assert record["message"].startswith(text)
