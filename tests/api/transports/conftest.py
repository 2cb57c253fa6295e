import pytest

from tests.support.broker import Mosquitto
from tests.support.transports import Receiver


@pytest.fixture(scope="session")
def mosquitto():
    """Shared, so each test takes a topic prefix of its own."""
    with Mosquitto() as running:
        yield running


@pytest.fixture
def receiver():
    with Receiver() as running:
        yield running
