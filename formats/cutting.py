"""Long text, cut for the log. What is cut ends with the length and hash of the whole."""

import re
from hashlib import sha256

_SUMMARY = re.compile(r"\d+ bytes with SHA-256 [0-9a-f]{64}")
_NOTE = re.compile(rf"… \(({_SUMMARY.pattern})\)$")


def summary_of(size: int, sha256_hex: str) -> str:
    """What goes on record in place of a body that is too large to keep."""
    return f"{size} bytes with SHA-256 {sha256_hex}"


def note_on(whole: str | bytes) -> str:
    """What follows the part of a text that is kept."""
    data = whole.encode(errors="surrogatepass") if isinstance(whole, str) else whole
    return f"… ({summary_of(len(data), sha256(data).hexdigest())})"


def cut(whole: str | bytes, length: int) -> str:
    """At most `length` characters, with the note if it is not all, and fit to be stored."""
    note = note_on(whole) if len(whole) > length else ""
    start = whole[: length - len(note)]
    data = start.encode(errors="replace") if isinstance(start, str) else start
    return data.decode(errors="replace") + note


def split_note(text: str) -> tuple[str, str | None]:
    """The part of a text that is on record and, if that is not all, the whole's length and hash."""
    if _SUMMARY.fullmatch(text):
        return "", text
    note = _NOTE.search(text)
    return (text[: note.start()], note[1]) if note else (text, None)


def without_note(text: str) -> str:
    return _NOTE.sub("", text) if text.endswith(")") else text
