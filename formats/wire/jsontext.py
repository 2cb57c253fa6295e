"""Bytes to text and text to JSON values, within limits. Every reader starts here."""

import codecs
import json
import math
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from domain.errors import Malformed, TooLarge
from formats.wording import Path, abridged, path_of, refusal, show

MAX_MESSAGE_BYTES = 1 << 20
MAX_FILE_BYTES = 64 << 20
"""Of a file of places or zones."""
MAX_MAP_BYTES = 128 << 20
MAX_DEPTH = 32
MAX_DIGITS = 40

Same = Callable[[str, Any, Any], bool]

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_SAMPLE_BYTES = 1024
_SURROGATE_ESCAPE = re.compile(r"\\u[dD][89a-fA-F]")
_SURROGATE = re.compile("[\ud800-\udfff]")
# A string's closing quote is optional so that no match fails late, which keeps the scan linear.
_COMMA = re.compile(r'"[^"\\]*(?:\\.[^"\\]*)*"?|[\[{,]\s*,|(,)(?=\s*[\]}])', re.DOTALL)
_COMMA_BEFORE_CLOSE = re.compile(r",\s*[\]}]")
_QUOTED = re.compile(rb'"[^"]*"')
_ONE_BRACKET = bytes.maketrans(b"{}", b"[]")
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{}'))


def check_size(data: bytes | str, max_bytes: int) -> None:
    """Refuse `data` if it takes more than `max_bytes`."""
    size = len(data)
    if isinstance(data, str) and not data.isascii():
        size = len(data.encode(errors="surrogatepass"))
    if size > max_bytes:
        raise TooLarge("TooLarge", f"{size:,} bytes is over the limit of {max_bytes:,}")


def decode_text(data: bytes) -> str:
    """The text of UTF-8, UTF-16 or UTF-32 bytes, without any byte-order mark."""
    encoding = encoding_of(data)
    try:
        return data.decode(encoding).lstrip("\ufeff")
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        raise Malformed(
            "BadEncoding",
            f"line {line}: byte 0x{data[error.start]:02X} is not {encoding.upper()} text; "
            "save it as UTF-8",
        ) from None


def encoding_of(data: bytes) -> str:
    """The encoding, by the byte-order mark or by where wide characters' zero bytes fall."""
    if data[:2] == b'{"':
        return "utf-8"
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    sample = data[:_SAMPLE_BYTES]
    if sample.count(0) * 8 <= len(sample):
        return "utf-8"
    if len(sample) >= 4 and not any(sample[3::4]) and not any(sample[2:3]):
        return "utf-32-le"
    if len(sample) >= 4 and not any(sample[0::4]) and not any(sample[1:2]):
        return "utf-32-be"
    return "utf-16-le" if sample[1::2].count(0) > sample[0::2].count(0) else "utf-16-be"


def parse_json(
    data: bytes | str,
    warnings: list[str],
    *,
    max_bytes: int = MAX_MESSAGE_BYTES,
    same: Same | None = None,
    repeated: list[Path] | None = None,
) -> Any:
    """The value of a JSON document.

    A repeated key is refused unless its values are equal, or `same` says that they mean one thing.
    Given a `repeated` list, its path goes there instead, for the caller to judge.
    """
    check_size(data, max_bytes)
    text = data.lstrip("\ufeff") if isinstance(data, str) else decode_text(data)
    try:
        is_bare = text[:1] == "{" and text[-1] == "}"  # Then there are no blanks to look for.
        value, end = _PLAIN.raw_decode(text) if is_bare else (_PLAIN.decode(text), len(text))
        if end < len(text):
            raise _Irregular
    except (_Irregular, json.JSONDecodeError, RecursionError):
        return _parse_carefully(text, warnings, _Walk(same, repeated))
    _check_depth(text)
    if ("\\" in text and _SURROGATE_ESCAPE.search(text)) or _has_surrogate(text):
        return _parse_carefully(text, warnings, _Walk(same, repeated))
    return value


class _Irregular(Exception):
    """Stops the quick parse, which can't say where it is, in favour of the careful one."""


def _plain_object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members = dict(pairs)
    if len(members) != len(pairs):
        raise _Irregular
    return members


def _plain_float(literal: str) -> float:
    number = float(literal)
    if not math.isfinite(number):
        raise _Irregular
    return number


def _plain_int(literal: str) -> int:
    if len(literal) > MAX_DIGITS:
        raise _Irregular
    return int(literal)


_PLAIN = json.JSONDecoder(
    object_pairs_hook=_plain_object,
    parse_float=_plain_float,
    parse_int=_plain_int,
    parse_constant=_plain_float,
)


@dataclass(frozen=True, slots=True)
class _BadNumber:
    cause: str


def _careful_float(literal: str) -> float | _BadNumber:
    number = float(literal)
    return number if math.isfinite(number) else _BadNumber(f"{show(literal)} is no finite number")


def _careful_int(literal: str) -> int | _BadNumber:
    if len(literal) > MAX_DIGITS:
        return _BadNumber(f"a whole number of {len(literal):,} digits is too long")
    return int(literal)


# Objects come out as tuples of pairs, so that repeated keys survive.
_CAREFUL = json.JSONDecoder(
    object_pairs_hook=tuple,
    parse_float=_careful_float,
    parse_int=_careful_int,
    parse_constant=_careful_float,
)


def _parse_carefully(text: str, warnings: list[str], walk: "_Walk") -> Any:
    text = _blank_trailing_commas(text, walk.warnings)
    try:
        tree = _CAREFUL.decode(text)
    except RecursionError:
        raise _too_deep() from None
    except json.JSONDecodeError as error:
        raise _syntax_error(text, error) from None
    _check_depth(text)
    value = walk.value(tree, ())
    if walk.faults:
        raise refusal("BadJson", walk.faults)
    warnings.extend(abridged(walk.warnings))
    return value


def _syntax_error(text: str, error: json.JSONDecodeError) -> Malformed:
    if not text.strip():
        return Malformed("BadJson", "there is no JSON: the text is empty")
    cause = error.msg.removesuffix(" at").removesuffix(" starting")
    found = text[error.pos : error.pos + 20].partition("\n")[0].rstrip("\r")
    where = f"at {show(found)}" if error.pos < len(text) else "but the text ends"
    return Malformed(
        "BadJson",
        f"line {error.lineno}, column {error.colno}: not valid JSON: "
        f"{cause[0].lower()}{cause[1:]} {where}",
    )


def _blank_trailing_commas(text: str, warnings: list[str]) -> str:
    """Replace trailing commas with blanks, so that later errors keep their line and column."""
    if not _COMMA_BEFORE_CLOSE.search(text):
        return text
    commas = [match.start() for match in _COMMA.finditer(text) if match.lastindex]
    if not commas:
        return text
    line = text.count("\n", 0, commas[0]) + 1
    more = f", and {len(commas) - 1:,} more" if len(commas) > 1 else ""
    warnings.append(f"line {line}: a trailing comma is not valid JSON and was ignored{more}")
    cuts = zip([-1, *commas], [*commas, len(text)], strict=True)
    return " ".join(text[start + 1 : end] for start, end in cuts)


def _check_depth(text: str) -> None:
    """Refuse deep nesting: reduce valid JSON to its brackets, and peel off a level at a time."""
    if text.count("{") + text.count("[") <= MAX_DEPTH:
        return
    raw = text.encode(errors="surrogatepass").replace(b"\\\\", b"").replace(b'\\"', b"")
    brackets = _QUOTED.sub(b"", raw.translate(_ONE_BRACKET, _NOT_STRUCTURE).replace(b'""', b""))
    for _ in range(MAX_DEPTH):
        brackets = brackets.replace(b"[]", b"")
    if brackets:
        raise _too_deep()


def _too_deep() -> Malformed:
    return Malformed("TooDeep", f"objects and arrays are nested more than {MAX_DEPTH} deep")


def _has_surrogate(text: str) -> bool:
    return not text.isascii() and _SURROGATE.search(text) is not None


@dataclass(slots=True)
class _Walk:
    """Turns the careful parse into plain values, noting the path of everything irregular."""

    same: Same | None
    repeated: list[Path] | None
    warnings: list[str] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)

    def value(self, node: Any, path: Path) -> Any:
        if isinstance(node, tuple):
            return self._object(node, path)
        if isinstance(node, list):
            return [self.value(item, (*path, index)) for index, item in enumerate(node)]
        if isinstance(node, _BadNumber):
            self._fault(path, node.cause)
            return None
        if isinstance(node, str) and _has_surrogate(node):
            self._fault(path, f"{show(node)} holds half of a surrogate pair, which is not text")
        return node

    def _object(self, pairs: tuple[tuple[str, Any], ...], path: Path) -> dict[str, Any]:
        members: dict[str, Any] = {}
        for key, node in pairs:
            here = (*path, self.value(key, path))
            value = self.value(node, here)
            if key not in members:
                members[key] = value
            elif self.repeated is not None:
                self.repeated.append(here)
            elif _equal(members[key], value) or (self.same and self.same(key, members[key], value)):
                self.warnings.append(f"{path_of(here)}: given twice, with the same meaning")
            else:
                self._fault(here, f"given twice, as {show(members[key])} and as {show(value)}")
        return members

    def _fault(self, path: Path, cause: str) -> None:
        self.faults.append(f"{path_of(path)}: {cause}")


def _equal(a: Any, b: Any) -> bool:
    """Equality as JSON sees it, where `true` is not 1."""
    if isinstance(a, dict) and isinstance(b, dict):
        return a.keys() == b.keys() and all(_equal(a[key], b[key]) for key in a)
    if isinstance(a, list) and isinstance(b, list):
        return len(a) == len(b) and all(map(_equal, a, b))
    return isinstance(a, bool) == isinstance(b, bool) and bool(a == b)
