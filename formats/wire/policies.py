"""A zone's policies. The list is open-ended, but a typo must not leave a blast area open."""

import re
from typing import Annotated, Any

from pydantic import PlainValidator, ValidationInfo, WithJsonSchema

from domain.errors import Malformed
from domain.zones.policies import needs_traffic_permission
from formats.wire.fields import MAX_NAME, warn
from formats.wording import nearest, printable, refusal, shorten, show

POLICIES = ("exclusion", "speedLimit", "lowTraction", "roughRoad", "controlledAccess")
MAX_POLICIES = 32
MAX_SPEED_M_S = 100
# Over 70 km/h: more than a haul truck does, so the author may have meant km/h.
_SUSPECT_SPEED_M_S = 20
_STEMS = {
    "exclu": "exclusion",
    "speed": "speedLimit",
    "lowtraction": "lowTraction",
    "roughroad": "roughRoad",
    "controlledaccess": "controlledAccess",
}
_SPEED_FORM = '{"type": "absolute", "value": 5} in m/s, or {"type": "percent", "value": 50}'


def read_policies(policies: Any, warnings: list[str]) -> dict[str, dict[str, Any]]:
    """A zone's policies, checked. Faults and warnings begin with the policy's name."""
    if not isinstance(policies, dict):
        faults = [f'must be an object such as {{"exclusion": {{}}}}, not {show(policies)}']
    elif not policies:
        faults = [f"there is no policy; give at least one of {', '.join(POLICIES)}"]
    elif len(policies) > MAX_POLICIES:
        faults = [f"{len(policies):,} policies are over the limit of {MAX_POLICIES}"]
    else:
        faults = [
            f"{printable(shorten(name))} {cause}"
            for name, settings in policies.items()
            if (cause := _policy_fault(name, settings, warnings))
        ]
    if faults:
        raise refusal("BadPolicy", faults)
    return dict(policies)


def _policy_fault(name: str, settings: Any, warnings: list[str]) -> str | None:
    if name not in POLICIES:
        if meant := _meant(name):
            return f"is not a policy; did you mean {meant}?"
        if not (name.strip() and name.isprintable() and len(name) <= MAX_NAME):
            return f"({show(name)}) is not a usable name for a policy"
    if name == "speedLimit":
        return _speed_fault(settings, warnings)
    if not isinstance(settings, dict):
        return f"must be an object, {{}} if it has no settings, not {show(settings)}"
    if needs_traffic_permission(name):
        warnings.append(f"{name} is not supported: trucks will wait at the zone's edge for good")
    elif name not in POLICIES:
        warnings.append(f"{name} is no policy that Haulspot knows; trucks are sent it as it is")
    elif settings:
        warnings.append(f"{name} takes no settings, so it applies whatever they say")
    return None


def _meant(name: str) -> str | None:
    letters = re.sub("[^a-z]", "", name.casefold())
    by_stem = (policy for stem, policy in _STEMS.items() if stem in letters)
    return nearest(letters, POLICIES) or next(by_stem, None)


def _speed_fault(settings: Any, warnings: list[str]) -> str | None:
    if not isinstance(settings, dict) or not settings.keys() >= {"type", "value"}:
        return f"needs a type and a value: {_SPEED_FORM}"
    kind, value = settings["type"], settings["value"]
    if kind not in ("absolute", "percent"):
        return f"type must be absolute (m/s) or percent, not {show(kind)}"
    most, unit = (MAX_SPEED_M_S, "m/s") if kind == "absolute" else (100, "percent")
    if type(value) not in (int, float) or not 0 <= value <= most:
        return f"value must be a number from 0 to {most} ({unit}), not {show(value)}"
    if value == 0:
        warnings.append("speedLimit is 0, so no truck can move in the zone")
    elif kind == "absolute" and value > _SUSPECT_SPEED_M_S:
        warnings.append(f"speedLimit is in m/s: {value:g} m/s is {value * 3.6:.0f} km/h")
    elif kind == "percent" and value <= 1:
        warnings.append(f"speedLimit is {value:g} percent, on a scale where full speed is 100")
    if len(settings) > 2:
        warnings.append("speedLimit has settings besides type and value, which trucks may ignore")
    return None


def _policies(value: Any, info: ValidationInfo) -> dict[str, dict[str, Any]]:
    notes: list[str] = []
    try:
        policies = read_policies(value, notes)
    except Malformed as error:
        raise ValueError(" | ".join(error.faults)) from None
    warn(info, *(f"policies: {note}" for note in notes))
    return policies


_SCHEMA = {
    "type": "object",
    "minProperties": 1,
    "maxProperties": MAX_POLICIES,
    "additionalProperties": {"type": "object"},
    "properties": {name: {"type": "object"} for name in POLICIES}
    | {
        "speedLimit": {
            "type": "object",
            "required": ["type", "value"],
            "properties": {
                "type": {"enum": ["absolute", "percent"]},
                "value": {"type": "number", "minimum": 0, "maximum": 100},
            },
        }
    },
}
Policies = Annotated[dict[str, dict[str, Any]], PlainValidator(_policies), WithJsonSchema(_SCHEMA)]
