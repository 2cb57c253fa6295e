import pytest

from tests.support.service import ThreadServer


@pytest.fixture
def server(tmp_path):
    with ThreadServer(tmp_path / "site") as running:
        yield running
