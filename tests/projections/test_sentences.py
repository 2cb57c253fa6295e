from types import UnionType
from typing import Annotated, Literal, Union, get_args, get_origin

import pytest
from pydantic import BaseModel
from sqlite_utils import Database

from domain.site.evolve import EVENT_TYPES
from projections.names import NameIndex, Names
from projections.sentences import SENTENCES, sentence
from tests.support.shift import HT042, RAMP

_VARIANTS = 42
"""Enough to reach every member of the longest enumeration, inside an optional field."""


def sample(kind, variant, field=""):
    """A value of the type. Successive variants go through its alternatives."""
    origin, parts = get_origin(kind), get_args(kind)
    if origin is Annotated:
        return sample(parts[0], variant, field)
    if origin is Literal:
        return parts[variant % len(parts)]
    if origin in (Union, UnionType):
        return sample(parts[variant % len(parts)], variant // len(parts), field)
    if origin is tuple:
        return (sample(parts[0], variant, field),) * (0, 1, 12)[variant % 3]
    if origin is dict:
        return {"exclusion": sample(parts[1], variant)}
    if isinstance(kind, type) and issubclass(kind, BaseModel):
        fields = kind.model_fields.items()
        return kind.model_construct(**{k: sample(f.annotation, variant, k) for k, f in fields})
    text = {"vehicle_id": HT042, "zone_id": RAMP}.get(field, "7")
    return {str: text, int: variant % 4, float: 1.5, bool: variant % 2 == 0}.get(kind)


@pytest.fixture(scope="module")
def names():
    db = Database(memory=True)
    NameIndex().create(db)
    rows = [(f"vehicle:{HT042}", 1, "HT042"), (f"zone:{RAMP}", 1, "Ramp")]
    db.conn.executemany("INSERT INTO names VALUES (?, ?, ?)", rows)
    return Names(db, 1)


def test_every_event_type_has_a_sentence():
    assert set(SENTENCES) == set(EVENT_TYPES.values())


@pytest.mark.parametrize("name", EVENT_TYPES)
def test_every_event_type_reads_as_a_sentence_with_names_in_place_of_ids(names, name):
    for variant in range(_VARIANTS):
        event = sample(EVENT_TYPES[name], variant)
        text = sentence(event, names)
        assert text.endswith(".")
        assert HT042 not in text
        assert RAMP not in text
        # An alert brings its own words.
        if name != "AlertRaised":
            assert "HT042" in text or not getattr(event, "vehicle_id", None)
            assert '"Ramp"' in text or not getattr(event, "zone_id", None)
