"""`haulspot check`, and the client's half of `haulspot import`."""

import json
import re
import socket
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

import pytest
import typer
from typer.testing import CliRunner

from haulspot.cli.check import check
from haulspot.cli.file_options import read_policy_options
from haulspot.cli.imports import import_file
from tests.formats.files.makers import QUEUE, RING, UTM, csv, gdal_files, shape, surpac
from tests.formats.files.surveys import SURVEY
from tests.formats.wire.samples import BODIES, FEATURE, SPOT, ZONE, document, faults_of, message

app = typer.Typer()
app.command()(check)
app.command("import")(import_file)

PUBLISHED_FAULTS = {
    "spot-v1/OccupyPlaceV1-4.json": r"refused: line \d+, column \d+",
    "spot-v2/OccupyPlaceRequestV1-3.json": r"refused: .*LastMileId: must be a UUID",
    "spot-v2/OccupyPlaceRequestV1-4.json": r"refused: .*LastMileId: must be a UUID",
    "zone/DeactivateZoneRequestV1-1.json": r"ok: .*warning: .*trailing comma",
    "zone/SyncActiveZonesRequestV1-1.json": r"ok: .*warning: .*trailing comma",
}


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def invoke(*arguments, env=None, **files):
        for name, content in files.items():
            Path(name).write_text(content if isinstance(content, str) else json.dumps(content))
        return CliRunner().invoke(app, [*arguments, *files], env=env, catch_exceptions=False)

    return invoke


@pytest.fixture
def server():
    """Records one request, and gives the answer that the test has set."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            target = urlsplit(self.path)
            server.body = self.rfile.read(int(self.headers["Content-Length"]))
            server.seen = (self.command, target.path, dict(parse_qsl(target.query)))
            server.authorization = self.headers["Authorization"]
            if server.answer:
                self.send_response_only(server.answer[0])
                self.end_headers()
                self.wfile.write(json.dumps(server.answer[1]).encode())

        do_PUT = do_POST

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.url, server.timeout = f"http://127.0.0.1:{server.server_port}/", 10
        thread = threading.Thread(target=server.handle_request)
        thread.start()
        yield server
        thread.join()


def test_check_gives_a_line_a_file_and_goes_on_after_a_refusal(run):
    files = {
        "bad": message("LeftPlaceV1", PlaceId=0, VehicleId=1),
        "page": message("PlaceAllV1"),
        "body": BODIES["PlaceAllV1"],
        "survey": SURVEY,
        "zone": FEATURE | {"id": 7},
        "empty": "",
    }
    result = run("check", "absent", **files)
    assert result.exit_code == 1
    assert result.stdout.splitlines() == [
        "absent: refused: can't be read: No such file or directory",
        "bad: refused: 2 faults",
        "  fault: LeftPlaceV1.VehicleId: must be a string, not 1",
        "  fault: LeftPlaceV1.PlaceId: must be at least 1, not 0",
        "page: ok: PlaceAllV1",
        "body: ok: 1 spot, 1 primary queue, 1 staging queue",
        "survey: ok: 1 spot, 1 primary queue, 1 staging queue",
        "zone: ok: 1 zone",
        '  warning: feature 1 ("Blast 12"): id 7 is not a UUID, so the zone gets a new one',
        "empty: refused: the file is empty",
    ]


def test_check_compares_places_with_each_other_unless_they_are_a_message(run):
    twice = document("PlaceAllV1", SpotV1=[SPOT, SPOT])
    assert run("check", message=twice).exit_code == 0
    result = run("check", body=twice["PlaceAllV1"])
    assert (result.exit_code, "SpotV1[1]" in result.stdout) == (1, True)


def test_check_takes_policies_from_options_or_the_environment(run):
    shape = FEATURE["geometry"]
    assert run("check", shape=shape).exit_code == 1
    assert run("check", "--policy", "exclusion", shape=shape).exit_code == 0
    assert run("check", env={"HAULSPOT_POLICY": "roughRoad"}, shape=shape).exit_code == 0


def test_check_takes_the_options_for_reading_a_file(run):
    options = ["--crs", UTM, "--column", "Easting,Northing,Elevation"]
    points = csv(RING[:3])
    defaults = [f"--default={name}={value}" for name, value in QUEUE.items()]
    assert "3 staging queues" in run("check", *options, *defaults, a=points).stdout
    assert (
        "ok: 1 zone" in run("check", *options, "--as=zones", "--policy=exclusion", a=points).stdout
    )
    assert "ok: 1 road" in run("check", "--crs", UTM, "--layer=2", a=surpac((2, RING[:3]))).stdout


def test_check_finds_what_belongs_beside_a_file(run):
    outline = [shape("Polygon", [RING])]
    for name, content in (gdal_files("a.shp", a=outline) | gdal_files("a.gpkg", a=outline)).items():
        Path(name.replace(".prj", ".PRJ")).write_bytes(content)
    assert run("check", "--policy=exclusion", "a.shp", "a.gpkg").stdout.count("ok: 1 zone") == 2
    Path("a.shx").unlink()
    Path("a.gpkg-wal").write_text("edits")
    assert "needs its .shx" in run("check", "a.shp").stdout
    assert "close it in the GIS first" in run("check", "a.gpkg").stdout


def test_a_users_text_stays_text_on_the_terminal(run):
    feature = FEATURE | {"properties": {"name": "[red]\x1b[2J\nb"}}
    output = run("check", **{"a\x1b[1m": feature}).stdout
    assert output.startswith('a\\x1b[1m: refused: feature 1 ("[red]\\x1b[2J\\nb")')


def test_a_terminal_that_lacks_a_character_is_shown_its_code(tmp_path):
    result = CliRunner(charset="latin-1").invoke(app, ["check", str(tmp_path / "Ж")])
    assert "\\u0416: refused" in result.stdout


def test_the_published_messages_are_judged_rightly(run, shared):
    folder = shared / "data" / "messages"
    paths = sorted(folder.glob("*/*.json"))
    assert len(paths) == 67
    for path in paths:
        expected = PUBLISHED_FAULTS.get(path.relative_to(folder).as_posix(), "ok: ")
        result = run("check", str(path))
        assert re.match(f"{re.escape(str(path))}: {expected}", result.stdout, re.DOTALL)
        assert result.exit_code == expected.startswith("refused")


def test_the_manuals_examples_are_accepted_without_a_warning(run):
    pages = (Path(__file__).parents[2] / "docs").glob("*-files.md")
    manual = "".join(page.read_text() for page in pages)
    examples = re.findall(r"```(?:csv|json)\n(.*?)```", manual, re.DOTALL)
    assert len(examples) == 2
    for example in examples:
        assert re.fullmatch(r"example: ok: .*\n", run("check", example=example).stdout)


@pytest.mark.parametrize(
    ("option", "kind", "value"),
    [("5", "absolute", 5), ("20km/h", "absolute", 5.555), ("50%", "percent", 50)],
)
def test_a_speed_limit_is_given_in_any_of_three_units(option, kind, value):
    policies = read_policy_options([f"speedLimit={option}"])
    assert policies == {"speedLimit": {"type": kind, "value": value}}


@pytest.mark.parametrize(
    "options",
    [
        ["exclusoin"],
        ["exclusion=0"],
        ["speedLimit"],
        ["speedLimit=5mph"],
        ["exclusion,roughRoad"],
        ["dust=5"],
        ["speedLimit=5", "speedLimit=6"],
    ],
)
def test_a_doubtful_policy_option_is_refused(options):
    assert faults_of(read_policy_options, options)[0].startswith("--policy ")


def imported(kind, created, **more):
    others = {"DryRun": False, "Changed": 0, "Deleted": 0, "Unchanged": 0}
    return 201, {"Kind": kind, "Created": created, **others, **more}


@pytest.mark.parametrize("content", [SURVEY, message("PlaceAllV1")], ids=["csv", "message"])
def test_import_sends_places_as_they_are_with_the_token(run, server, content):
    server.answer = imported("places", 3, Warnings=["mind\x1b"])
    env = {"HAULSPOT_URL": server.url, "HAULSPOT_TOKEN": "secret"}
    result = run("import", env=env, survey=content)
    assert result.stdout == "survey: imported 3 places\n  warning: mind\\x1b\n"
    assert server.seen == ("POST", "/api/import", {"message": "Import of survey"})
    assert (server.body, server.authorization) == (content.encode(), "Bearer secret")


def test_import_sends_zones_with_the_policies_given(run, server):
    server.answer = imported("zones", 1, Items=[{"Zone": FEATURE, "State": "Pending"}])
    result = run("import", "--url", server.url, "--policy", "exclusion", blast=FEATURE)
    assert result.stdout == f"blast: imported 1 zone\n  {ZONE}  Pending  Blast 12\n"
    assert server.seen == (
        "POST",
        "/api/import",
        {"policies": '{"exclusion": {}}', "message": "Import of blast"},
    )


def test_import_sends_a_map_with_a_message(run, server):
    server.answer = (200, {"Revision": 2, "Version": "1.1", "Warnings": []})
    result = run("import", "--url", server.url, roads={"graphs": {}})
    assert result.stdout == 'roads: imported the map as revision 2, version "1.1"\n'
    assert server.seen == ("PUT", "/api/map", {"message": "Import of roads"})


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        ((422, {"detail": "no", "Faults": ["a", "b"]}), "no\n  fault: a\n  fault: b\n"),
        ((401, {"detail": "a token is needed"}), "--token"),
        ((200, "welcome"), "is --url Haulspot's address?"),
        (None, "see whether the file was imported"),
    ],
)
def test_import_reports_a_failure_in_full(run, server, answer, words):
    server.answer = answer
    result = run("import", "--url", server.url, survey=SURVEY)
    assert (result.exit_code, result.stdout) == (1, "")
    assert words in result.stderr


def test_import_explains_an_ordinary_mistake_briefly(run):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        url = f"127.0.0.1:{closed.getsockname()[1]}"
        for arguments, content, words in [
            ([url], SURVEY, f"can't reach {url}"),
            ([f"ws://{url}"], SURVEY, "--url must be"),
            ([url, "--token", "é"], SURVEY, "--token holds"),
            ([url], message("LeftPlaceV1"), "this is a message"),
        ]:
            result = run("import", "--url", *arguments, file=content)
            assert (result.exit_code, result.stderr.count("\n")) == (1, 1)
            assert words in result.stderr
