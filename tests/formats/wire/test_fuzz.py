"""Whatever comes in, the result is a value or a refusal that is safe to print."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from formats.wire import bodies
from formats.wire.commands import to_command
from formats.wire.inbound import correlation_of, read_message
from tests.formats.wire import samples
from tests.formats.wire.samples import (
    BODIES,
    damaged,
    document,
    every_small_change,
    mutated,
    survives,
)

DOCUMENTS = [document(kind, {"CorrelationId": "c"}) for kind in BODIES]
PATCH = {"Heading": 1, "ServiceChain": [samples.CHAIN], "Tolerance": {"Linear": 1}}
REQUESTS = [
    (bodies.read_new_place, {"SpotV1": samples.SPOT | PATCH}),
    (bodies.read_new_place, {"StagingQueueSpotV1": samples.STAGING}),
    (lambda data: bodies.read_place_patch(1, data), PATCH | {"ParentQueueId": [1]}),
    (lambda data: bodies.read_reissue(samples.TRUCK, data), {"ToType": "Place", "PlaceId": 1}),
    (bodies.read_equipment, document("FleetDefinitionV2")),
]


def handle(data):
    correlation_of(data)
    to_command(read_message(data))


@given(st.binary() | st.text() | damaged([json.dumps(whole) for whole in DOCUMENTS]))
def test_random_and_damaged_bytes(data):
    survives(handle, data)


@given(mutated(DOCUMENTS))
def test_mutated_messages(whole):
    survives(handle, json.dumps(whole))


def test_every_small_change_to_every_body():
    for kind, body in BODIES.items():
        for variant in every_small_change(body):
            survives(handle, json.dumps(document(kind, {kind: variant})))


@pytest.mark.parametrize(("read", "body"), REQUESTS)
def test_every_small_change_to_every_request(read, body):
    for variant in every_small_change(body):
        survives(read, variant)
