"""Validation against a wire model, with pydantic's errors put into plain words."""

from collections.abc import Iterator, Mapping
from functools import cache, lru_cache
from itertools import islice
from typing import Any, NamedTuple, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from formats.wire.fields import NO_NUL_PATTERN, UUID_PATTERN
from formats.wording import nearest, path_of, plural, refusal, show, suggestion

M = TypeVar("M", bound=BaseModel)

_EXPECTED = {
    "int_type": "a whole number",
    "float_type": "a number",
    "float_parsing": "a number",
    "finite_number": "a finite number",
    "string_type": "a string",
    "string_unicode": "valid text",
    "bool_type": "true or false",
    "list_type": "an array",
    "dict_type": "an object",
    "model_type": "an object",
    "greater_than": "more than {gt}",
    "greater_than_equal": "at least {ge}",
    "less_than_equal": "at most {le}",
}
_CLOSE = 0.85
_MAX_FAULTS = 1000
# Guessing is slow, so a sender with thousands of unknown keys gets guesses for a few.
_GUESSES = 32


class FieldFault(NamedTuple):
    key: str
    kind: str
    """Pydantic's type of error, such as `missing`."""
    text: str


def validated(model: type[M], data: Any, warnings: list[str] | None = None, at: str = "") -> M:
    """`data` as a `model`, or a refusal that names each bad field by its path below `at`."""
    try:
        return model.model_validate(data, context=warnings)
    except ValidationError as error:
        raise refusal("BadField", [each.text for each in field_faults(error, model, at)]) from None


def field_faults(error: ValidationError, model: type[BaseModel], at: str) -> list[FieldFault]:
    details = error.errors(include_url=False)[:_MAX_FAULTS]
    return [_fault(each, model, at, guess=n < _GUESSES) for n, each in enumerate(details)]


def misspellings(model: type[BaseModel], data: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """Each unknown key of `data` that looks like a field which it lacks, with that field."""
    known = keys_of(model)
    if known.issuperset(data):
        return
    absent = known.difference(data)
    for key in islice((key for key in data if key not in known), _GUESSES):
        if meant := _meant(key[:64], absent):
            yield key, meant


@cache
def keys_of(model: type[BaseModel]) -> frozenset[str]:
    return frozenset(field.alias or name for name, field in model.model_fields.items())


@lru_cache(maxsize=1024)
def _meant(key: str, among: frozenset[str]) -> str | None:
    return nearest(key, among, _CLOSE)


# A file tends to repeat one misspelling on every row.
_hint = lru_cache(maxsize=256)(suggestion)


@cache
def _keys_within(model: type[BaseModel]) -> frozenset[str]:
    schema = model.model_json_schema()
    parts = [schema, *schema.get("$defs", {}).values()]
    return frozenset(key for part in parts for key in part.get("properties", ()))


def _fault(error: ErrorDetails, model: type[BaseModel], at: str, *, guess: bool) -> FieldFault:
    key = str(error["loc"][-1]) if error["loc"] else ""
    if error["type"] == "missing":
        cause = "is missing" + (_look_alike(error, model) if guess else "")
    elif error["type"] == "extra_forbidden":
        hint = suggestion(key, _keys_within(model)) if guess else ""
        cause = f"is not a field that can be given here{hint}"
    else:
        cause = _cause(error)
    return FieldFault(key, error["type"], f"{path_of(error['loc'], at)}: {cause}")


def _look_alike(error: ErrorDetails, model: type[BaseModel]) -> str:
    wanted, known = frozenset({str(error["loc"][-1])}), _keys_within(model)
    for key in islice(error["input"], _GUESSES):
        if key not in known and _meant(key[:64], wanted):
            return f"; is {show(key)} a misspelling of it?"
    return ""


def _cause(error: ErrorDetails) -> str:
    kind, given = error["type"], error["input"]
    context = {key: _tidy(value) for key, value in error.get("ctx", {}).items()}
    if kind in _EXPECTED:
        return f"must be {_EXPECTED[kind].format(**context)}, not {show(given)}"
    if kind == "value_error":
        return str(context["error"])
    if kind == "literal_error":
        choices = context["expected"].replace("'", "")
        known = choices.replace(" or ", ", ").split(", ")
        hint = _hint(given[:64], tuple(known)) if isinstance(given, str) and len(known) > 1 else ""
        return f"must be {choices}, not {show(given)}{hint}"
    if context.get("pattern") == UUID_PATTERN:
        return f"must be a UUID (8-4-4-4-12 hexadecimal digits), not {show(given)}"
    if context.get("pattern") == NO_NUL_PATTERN:
        return "must not hold a NUL character"
    unit = "character" if isinstance(given, str) else "item"
    if "max_length" in context:
        return f"must have at most {plural(context['max_length'], unit)}, not {len(given):,}"
    if "min_length" in context:
        return f"must have at least {plural(context['min_length'], unit)}, not {len(given):,}"
    return error["msg"]


def _tidy(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value
