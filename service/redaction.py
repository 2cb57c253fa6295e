"""Takes secrets out of text that is about to be shown or logged."""

import re

from service.callers import TOKEN_PATTERN

_SECRETS = (
    (re.compile(TOKEN_PATTERN), "hsp_***"),
    (re.compile(r"(://[^\s:/@]{0,256}:)\S{1,1024}@"), r"\1***@"),
    (re.compile(r"(password\s?=\s?)('[^']*'|[^\s&]+)", re.IGNORECASE), r"\1***"),
    (re.compile(r"\b(Bearer|Basic) [\w.~+/=-]{16,}"), r"\1 ***"),
)


def redacted(text: str) -> str:
    for pattern, replacement in _SECRETS:
        text = pattern.sub(replacement, text)
    return text
