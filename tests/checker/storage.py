"""Keeping many states of the service, and telling which of them are the same.

Two states are the same if they differ only in clocks, counters, generated ids and wording, or in
event numbers that stand in the same order. This walks whatever fields the state has, so a new
field tells states apart without a change here.
"""

import copyreg
import io
import pickle
from functools import cache
from hashlib import blake2b
from itertools import count

from domain.base import Value

FIRST_EVENT = 1_000_000
"""A site starts at this event number, so that event numbers can be told from other integers."""

_IGNORED = {
    *("position", "event_number", "change_set", "change_sequence", "request_id", "text"),
    *("index", "deleted_zone_ids", "map", "receipts", "equipment", "fleets"),
    *("alerts", "alert_id", "ticket", "free_since", "service_count", "reached_at"),
}
"""The last row is compared only as `_what_rules_compare` has it."""
_values, _numbers, _fields, _codes = [], {}, {}, count(1_000)


def freeze(site):
    buffer = io.BytesIO()
    _Pickler(buffer).dump(site)
    return buffer.getvalue()


thaw = pickle.loads


def fingerprint(site):
    parts = [_what_rules_compare(site)]
    _flatten(site, parts)
    events = sorted({part for part in parts if type(part) is int and part >= FIRST_EVENT})
    rank = {number: FIRST_EVENT + n for n, number in enumerate(events)}.get
    ranked = [rank(part, part) for part in parts]
    return blake2b(repr(ranked).encode(), digest_size=16).digest()


def _what_rules_compare(site):
    places = site.places.values()
    spots = [place for place in places if place.spec.kind == "SpotV1"]
    return repr(
        [
            sorted(f"{alert.vehicle_id}{alert.key}" for alert in site.alerts.values()),
            sorted(site.last_miles, key=lambda truck: site.last_miles[truck].ticket),
            [spot.place_id for spot in sorted(spots, key=lambda spot: spot.free_since)],
            [place.service_count for place in places if place.spec.service_max_utilization],
            [bool(fleet.all_stop and fleet.all_stop.on) for fleet in site.fleets.values()],
            [claim.reached for place in places for claim in place.claims],
        ]
    )


def _flatten(value, parts):
    kind = type(value)
    if kind is int or kind is str or kind is bool or value is None or kind is float:
        parts.append(value)
    elif kind is dict:
        parts.append(len(value))
        for key in sorted(value):
            parts.append(key)
            _flatten(value[key], parts)
    elif isinstance(value, list | tuple | set):
        parts.append(len(value))
        for each in sorted(value) if kind is set else value:
            _flatten(each, parts)
    elif isinstance(value, Value):
        parts.append(f"#{_number_of(value)}")
    else:
        for name in _fields.get(kind) or _fields_of(value):
            _flatten(getattr(value, name), parts)


def _fields_of(value):
    names = value.__dataclass_fields__
    kept = [name for name in names if name not in _IGNORED and not name.endswith("_ms")]
    return _fields.setdefault(type(value), kept)


class _Pickler(pickle.Pickler):
    """Immutable values are shared between states, which is far quicker than copying them."""

    def reducer_override(self, value):
        if isinstance(value, Value):
            return _value, (_number_of(value),)
        if callable(value):
            _give_code(value)
        return NotImplemented


@cache
def _give_code(named):
    """Unpickling finds a class or function by a code far sooner than by its name."""
    copyreg.add_extension(named.__module__, named.__qualname__, next(_codes))


def _value(number):
    return _values[number]


def _number_of(value):
    if id(value) in _numbers:
        return _numbers[id(value)]
    text = (type(value), value.model_dump_json())
    if text not in _numbers:
        _numbers[text] = _numbers[id(value)] = len(_values)
        _values.append(value)
    return _numbers[text]
