import pytest

from tests.support.ahs import SHOVEL
from tests.support.service import ThreadServer
from tests.support.transports import bearer, new_token

ROLES = {"wall": "viewer", "control": "operator", "north": "ahs", "south": "ahs"}


class Guarded(ThreadServer):
    """Its HTTP client is the operator's, unless a request says otherwise."""

    def __init__(self, folder, **more):
        super().__init__(folder, **more)
        self.tokens = {name: new_token(self.folder, name, role) for name, role in ROLES.items()}
        self.tokens["cab"] = new_token(self.folder, "cab", "machine", machine=SHOVEL)

    def start(self):
        super().start().http.headers.update(self.as_("control"))
        return self

    def as_(self, name):
        return bearer(self.tokens[name]) if name else {"Authorization": ""}

    def ahs(self, name):
        return self.connect(additional_headers=self.as_(name))


@pytest.fixture
def site(tmp_path):
    with Guarded(tmp_path / "site") as running:
        yield running
