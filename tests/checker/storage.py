"""Keeping many states of the service, and telling which of them are the same.

Two states are the same if they differ only in clocks, counters, generated ids, wording, and the
size of the gaps between event numbers. This walks whatever fields the state has, so a new field
needs no change here.
"""

import io
import pickle
from hashlib import blake2b

from domain.base import Value

FIRST_EVENT = 1_000_000
"""A site starts at this event number, so that event numbers can be told from other integers."""

_SAME_WHATEVER = {
    *("position", "event_number", "change_set", "change_sequence", "request_id", "text"),
    *("index", "deleted_zone_ids", "map", "receipts", "equipment", "fleets"),
}
_values, _numbers, _fields = [], {}, {}


def freeze(site):
    buffer = io.BytesIO()
    _Pickler(buffer).dump(site)
    return buffer.getvalue()


thaw = pickle.loads


def fingerprint(site):
    parts = []
    _flatten(site, parts)
    events = sorted({part for part in parts if type(part) is int and part >= FIRST_EVENT})
    rank = {number: FIRST_EVENT + n for n, number in enumerate(events)}.get
    ranked = [rank(part, part) for part in parts]
    return blake2b(repr(ranked).encode(), digest_size=16).digest()


def _flatten(value, parts):
    kind = type(value)
    if kind is int or kind is str or kind is bool or value is None or kind is float:
        parts.append(value)
    elif kind is dict:
        parts.append(len(value))
        ordered = value if any(type(key) is not str for key in value) else sorted(value)
        for key in ordered:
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
    kept = [name for name in names if name not in _SAME_WHATEVER and not name.endswith("_ms")]
    return _fields.setdefault(type(value), kept)


class _Pickler(pickle.Pickler):
    """Immutable values are shared between states, which is far quicker than copying them."""

    def reducer_override(self, value):
        return (_value, (_number_of(value),)) if isinstance(value, Value) else NotImplemented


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
