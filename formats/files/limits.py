"""What place and zone files share: their size limit and how their faults are reported."""

from collections.abc import Sequence

from domain.errors import Malformed
from formats.wire.wording import plural

MAX_FILE_BYTES = 64 << 20
MAX_FAULTS = 100_000
"""Reading stops here, so that a file of noise can't fill the memory with its faults."""


def file_refusal(reason: str, faults: Sequence[str]) -> Malformed:
    if len(faults) == 1:
        return Malformed(reason, faults[0], faults)
    count = ("at least " if len(faults) >= MAX_FAULTS else "") + plural(len(faults), "fault")
    return Malformed(reason, f"the file has {count}; the first is {faults[0]}", faults)
