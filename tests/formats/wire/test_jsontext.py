import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from domain.errors import TooLarge
from formats.wire.jsontext import MAX_MESSAGE_BYTES, decode_text, parse_json
from tests.formats.wire.samples import faults_of


@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
@pytest.mark.parametrize("text", ['{"name": "Östra 🚚"}', "Карьер,Latitude,Longitude\r\n", "7"])
def test_every_unicode_encoding_is_read_with_or_without_a_mark(text, encoding, mark):
    assert decode_text((mark + text).encode(encoding)) == text


def test_other_encodings_are_refused_by_line():
    assert faults_of(decode_text, '{\n"a": "é"}'.encode("latin-1")) == [
        "line 2: byte 0xE9 is not UTF-8 text; save it as UTF-8"
    ]


def test_the_size_limit_counts_bytes():
    assert len(parse_json('"' + "a" * (MAX_MESSAGE_BYTES - 2) + '"', [])) == MAX_MESSAGE_BYTES - 2
    with pytest.raises(TooLarge):
        parse_json('"' + "é" * (MAX_MESSAGE_BYTES // 2) + '"', [])


@pytest.mark.parametrize(("opening", "closing"), [("[", "]"), ('{"]\\"[\\\\":', "}")])
def test_nesting_stops_at_32(opening, closing):
    assert parse_json(opening * 32 + '"[[{"' + closing * 32, [])
    for depth in (33, 50_000):
        assert (
            "more than 32" in faults_of(parse_json, opening * depth + "1" + closing * depth, [])[0]
        )


@pytest.mark.parametrize(
    "literal", ["NaN", "Infinity", "-Infinity", "1e999", "9" * 41, "9" * 5000, '"\\udc00"']
)
def test_values_that_json_cannot_carry_are_refused_by_path(literal):
    assert faults_of(parse_json, f'{{"a": [0, {literal}]}}', [])[0].startswith("a[1]: ")


def test_a_surrogate_is_refused_in_a_key_and_raw_but_a_pair_is_text():
    assert "surrogate" in faults_of(parse_json, '{"\\ud800": 1}', [])[0]
    assert "surrogate" in faults_of(parse_json, '"\ud800"', [])[0]
    assert parse_json('["\\ud83d\\ude9a", "\\\\ud800"]', []) == ["🚚", "\\ud800"]


def test_trailing_commas_are_ignored_with_a_warning_but_not_in_strings():
    warnings = []
    assert parse_json('{"a": "x\\",]",\n"b": [1,\n],}', warnings) == {"a": 'x",]', "b": [1]}
    assert warnings == ["line 2: a trailing comma is not valid JSON and was ignored, and 1 more"]


@pytest.mark.parametrize(
    ("text", "where"),
    [
        ('{"a": [1,],\n "b" 2}', "line 2, column 6"),
        ("[,]", "line 1, column 2"),
        ("[1,,]", "line 1, column 4"),
        ('{"a": 1} {}', "line 1, column 10"),
        ('{"a": "b', "line 1, column 7"),
        (" ", "there is no JSON"),
    ],
)
def test_a_syntax_error_has_its_line_and_column(text, where):
    assert faults_of(parse_json, text, [])[0].startswith(where)


def test_a_repeated_key_is_a_warning_when_its_values_agree():
    warnings = []
    text = '{"a": {"b": 1, "b": 1.0}, "c": "x", "c": "X"}'
    value = parse_json(text, warnings, same=lambda key, a, b: a.lower() == b.lower())
    assert value == {"a": {"b": 1}, "c": "x"}
    assert [warning.split(":")[0] for warning in warnings] == ["a.b", "c"]


def test_every_repeated_key_that_disagrees_is_listed():
    assert faults_of(parse_json, '{"a": [{"b": 1, "b": true}], "c": [0], "c": [false]}', []) == [
        "a[0].b: given twice, as 1 and as true",
        "c: given twice, as an array and as an array",
    ]


@given(
    st.recursive(
        st.none() | st.integers(-(2**64), 2**64) | st.text('[]{}",\\ é🚚'),
        lambda inner: st.lists(inner) | st.dictionaries(st.text(), inner),
    )
)
def test_valid_json_is_read_as_it_is(value):
    text = json.dumps([value, *[[]] * 40])
    assert parse_json(text, []) == parse_json(text[:-1] + ",]", []) == json.loads(text)
