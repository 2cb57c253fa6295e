import json

import pytest
from typer.testing import CliRunner

from domain.errors import Refusal
from haulspot.cli.main import app
from tests.support.maps import content, encode, nodes_of, pit
from tests.support.service import ProcessServer

MOVED = "~ graphs.Truck.Laden.N.location.z: 400 -> 402.5\n"


def run(*arguments):
    result = CliRunner().invoke(app, [str(each) for each in arguments], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def test_the_history_is_read_from_a_service_its_folder_or_files(tmp_path, monkeypatch):
    edited = pit()
    nodes_of(edited)["N"]["location"]["z"] = 402.5
    first, second = tmp_path / "first.json", tmp_path / "second.json"
    first.write_bytes(encode(pit()))
    second.write_text(json.dumps(edited), "utf-16")
    assert run("map", "diff", first, second) == MOVED
    with ProcessServer(tmp_path / "site") as site:
        with pytest.raises(Refusal, match="No map has been saved"):
            run("map", "diff", "--url", site.url)
        run("import", first, "--url", site.url)
        run("import", second, "--url", site.url, "--message", "Regrade {N}")
        for source in ("--url", site.url), ("--data", site.folder):
            assert run("map", "diff", *source) == MOVED
            assert run("map", "diff", 1, second, *source) == MOVED
            assert run("map", "diff", second, *source) == "No changes.\n"
            assert run("map", "diff", 0, 1, *source).startswith("+ graphs: ")
            assert "Regrade {N}" in run("map", "revisions", *source).splitlines()[1]
            exported = run("map", "export", "--revision", 1, *source)
            assert content(json.loads(exported)) == content(pit())
            with pytest.raises(Refusal, match="no revision 3"):
                run("map", "diff", 3, *source)
        monkeypatch.setenv("HAULSPOT_URL", f"{site.url}/elsewhere")
        assert run("map", "diff", "--data", site.folder) == MOVED
        with pytest.raises(Refusal, match="is --url Haulspot's address"):
            run("map", "diff")


def test_a_mistake_is_named(tmp_path):
    with pytest.raises(Refusal, match="--url or --data"):
        run("map", "diff")
    with pytest.raises(Refusal, match=r"absent\.json: can't be read"):
        run("map", "diff", tmp_path / "absent.json", tmp_path / "absent.json")


def test_a_map_is_recognised_whatever_the_case_of_its_keys(tmp_path):
    path = tmp_path / "site.json"
    path.write_bytes(encode({key[0].upper() + key[1:]: value for key, value in pit().items()}))
    assert "ok: a map of 1 graph" in run("check", path)
