import json

import pytest

from formats.cutting import note_on, without_note
from formats.wire.inbound import read_message
from formats.wire.on_record import text_on_record
from formats.wire.registry import MESSAGES
from tests.formats.wire.samples import BODIES, document


@pytest.mark.parametrize("kind", [kind for kind in BODIES if MESSAGES[kind].sender != "service"])
def test_any_long_message_is_kept_as_its_plain_fields_with_its_hash(kind):
    text = json.dumps({"Pad": "x" * 5000, **document(kind)})
    kept = text_on_record(read_message(text))
    assert kept.endswith(note_on(text))
    body = json.loads(without_note(kept))[kind]
    assert not any(isinstance(body[key], list | dict) for key in body)
    assert len(kept) < 1000
