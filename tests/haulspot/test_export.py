"""`haulspot grid`, `export`, and `import` of what they give, against a running service."""

import csv

import pytest
from typer.testing import CliRunner

from haulspot.cli.main import app
from tests.formats.files.grids import TURN, control_csv, control_points, on_earth
from tests.support.ahs import primary, spot, zone


@pytest.fixture
def run(server, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def invoke(*arguments):
        return CliRunner().invoke(app, arguments, env={"HAULSPOT_URL": server.url})

    return invoke


def rows_of(path):
    return list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))


def test_a_survey_on_the_mine_grid_goes_in_and_comes_out_on_it(run, server, tmp_path):
    (tmp_path / "control.csv").write_text(control_csv(control_points()))
    survey = "PlaceId,Easting,Northing,RL,Heading,Capacity,LinkWayId\n1,1200,5300,1510,90,3,10"
    (tmp_path / "survey.csv").write_text(survey)
    assert "needs the site's mine grid" in run("import", "survey.csv", "--crs", "local").stderr
    assert run("check", "survey.csv", "--crs", "local", "--grid", "control.csv").exit_code == 0
    defined = run("grid", "control.csv").stdout
    assert "CP1     0.000 m   +0.000 m" in defined
    assert run("grid").stdout == defined
    assert "accurate to about 0.00 m" in run("import", "survey.csv", "--crs", "local").stdout
    queue = server.get("/api/places/1")["PrimaryQueueSpotV1"]
    assert (queue["Longitude"], queue["Latitude"]) == pytest.approx(on_earth(1200, 5300), abs=1e-8)
    assert (queue["Elevation"], queue["Heading"]) == (510, 90 + TURN)
    assert (
        "import it with this --crs" in run("export", "places", "out.csv", "--crs", "local").stdout
    )
    (row,) = rows_of(tmp_path / "out.csv")
    found = [float(row[column]) for column in ("Easting", "Northing", "Elevation", "Heading")]
    assert found == pytest.approx([1200, 5300, 1510, 90], abs=0.01)


@pytest.mark.parametrize("ending", ["csv", "geojson", "gpkg"])
def test_importing_an_export_changes_nothing(run, server, ending):
    assert run("export", "zones", f"none.{ending}").stdout.startswith(f"none.{ending}: 0 zones")
    for place in (primary(1, 10), {**spot(5, (10, 1)), "Name": "Bay"}):
        server.post("/api/places", place)
    server.post("/api/zones", zone())
    before = server.get("/api/site")["Position"]
    for what, count in (("places", 2), ("zones", 1)):
        file = f"{what}.{ending}"
        assert run("export", what, file, "--crs", "EPSG:28350").exit_code == 0
        again = run("import", file, "--crs", "EPSG:28350", "--update", "--delete-missing")
        assert again.stdout.startswith(f"{file}: imported 0 {what}, {count} unchanged\n")
    assert server.get("/api/site")["Position"] == before


def test_the_past_is_exported_alike_from_the_service_and_from_its_folder(run, server, tmp_path):
    server.post("/api/places", primary(1, 10))
    at = str(server.get("/api/site")["Position"])
    server.post("/api/places", primary(2, 20))
    run("export", "places", "served.csv", "--at", at)
    run("export", "places", "stored.csv", "--at", at, "--data", str(server.folder))
    assert [row["PlaceId"] for row in rows_of(tmp_path / "served.csv")] == ["1"]
    assert rows_of(tmp_path / "stored.csv") == rows_of(tmp_path / "served.csv")
    for arguments, words in [
        (["served.csv", "--crs", "EPSG:0"], "no known map system"),
        (["served.xlsx"], "must end in"),
        (["absent/served.csv"], "can't be written"),
    ]:
        assert words in str(run("export", "places", *arguments).exception)
    assert len(rows_of(tmp_path / "served.csv")) == 1
