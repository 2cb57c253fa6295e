"""Why a truck gets no further."""

from typing import Literal

from domain.base import Value

WaitReason = Literal[
    "Exception",
    "GrantRejected",
    "MayNotOperate",
    "SiteUnconfirmed",
    "AllStop",
    "EmergencyStop",
    "ManualMode",
    "EarlierApproach",
    "QueueFull",
    "BehindInLine",
    "BehindFence",
    "Merging",
    "Closed",
    "Exhausted",
    "Excluded",
    "Unreachable",
    "NoSpot",
    "NoChain",
    "SpotTaken",
    "SpotFenced",
    "TooClose",
    "OnFencedSpot",
]


class Wait(Value):
    """Why a truck gets no further, and the place that stops it."""

    reason: WaitReason
    place_id: int | None = None
