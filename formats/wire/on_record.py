"""What the log keeps of a message that was accepted."""

from formats.cutting import note_on
from formats.wire.inbound import Message
from formats.wire.outbound import dumps

WHOLE_MESSAGE = 4096
"""A message of up to this many characters is kept as received. A report has about 300."""


def text_on_record(message: Message) -> str:
    """A long message is cut down to its plain fields.

    Its start would not do: `verify` reads reports back, and padding can come first.
    """
    if len(message.text) <= WHOLE_MESSAGE:
        return message.text
    plain = {name for name, value in message.body if isinstance(value, str | int | float)}
    envelope = {"EquipmentId": message.equipment_id, "CorrelationId": message.correlation_id}
    kept = {key: value for key, value in envelope.items() if value is not None}
    body = message.body.model_dump(include=plain)
    return dumps({**kept, message.kind: body}) + note_on(message.text)
