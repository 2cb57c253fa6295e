"""Who is on the other end of a request or connection."""

from typing import Literal, NamedTuple

TOKEN_PATTERN = r"hsp_[0-9a-f]{8}_[\w-]{43}"

Role = Literal["viewer", "operator", "machine", "ahs"]


class Caller(NamedTuple):
    name: str | None = None
    """The name on its token. None on a site that has no tokens."""
    role: Role = "operator"
    fleet: str | None = None
    """The only AHSId that it may define, if it is tied to one."""
    token_id: str | None = None
    machine: str | None = None
    """The EquipmentId to whose spots the `machine` role is limited."""
