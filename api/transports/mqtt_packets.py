"""What the mqtt5 library leaves to its user: finding packets in a stream, and reason codes."""

import mqtt5

ACCEPTED, NO_SUBSCRIBER, TOO_LARGE = 0x00, 0x10, 0x95
"""Reason codes of a PUBACK. Any other is a refusal too."""
CUT_OFF = -1
"""In place of a reason code: the connection ended first."""


def reason_in_words(code: int) -> str:
    try:
        return in_words(mqtt5.PubAckReasonCode(code))
    except ValueError:
        return f"reason code {code}"


def in_words(
    code: mqtt5.ConnAckReasonCode | mqtt5.DisconnectReasonCode | mqtt5.PubAckReasonCode,
) -> str:
    return str(code.name).replace("_", " ").lower()


def packet_bounds(data: bytearray, start: int) -> tuple[int, int] | None:
    """Where the packet at `start` has its body, and where it ends. None until all of it is here."""
    length = 0
    for count, byte in enumerate(data[start + 1 : start + 5]):
        length |= (byte & 0x7F) << 7 * count
        if byte < 0x80:
            body = start + count + 2
            return (body, body + length) if body + length <= len(data) else None
    return None
