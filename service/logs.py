"""The service's log: one line a record, whatever text it quotes, and never a secret."""

import json
import logging
import sys
from typing import Any

from domain.times import iso
from formats.wording import printable
from service.redaction import redacted

_STANDARD = {*vars(logging.makeLogRecord({})), "message", "asctime", "color_message"}
_LIBRARIES = ("uvicorn", "websockets", "httpx", "httpcore", "mqtt", "psycopg", "asyncio")
"""Below WARNING they quote headers, URLs and frames."""


class _Formatter(logging.Formatter):
    def __init__(self, as_json: bool) -> None:
        super().__init__()
        self._as_json = as_json

    def format(self, record: logging.LogRecord) -> str:
        time, message = iso(int(record.created * 1000)), redacted(record.getMessage())
        more: dict[str, Any] = {
            key: value if isinstance(value, int | float | None) else redacted(str(value))
            for key, value in vars(record).items()
            if key not in _STANDARD
        }
        trace = redacted(self.formatException(record.exc_info)) if record.exc_info else ""
        if self._as_json:
            level = record.levelname.lower()
            line = {"time": time, "level": level, "logger": record.name, "message": message}
            return json.dumps(line | more | ({"exception": trace} if trace else {}))
        fields = "".join(f" {key}={json.dumps(value)}" for key, value in more.items())
        # A traceback is indented, so that no line of it can pass for a record.
        below = "".join(f"\n    {printable(line)}" for line in trace.splitlines())
        return f"{time} {record.levelname} {printable(message)}{fields}{below}"


def start_logging(log_format: str, level: str) -> None:
    """Log to stderr as json, text, or auto: text on a terminal and json elsewhere."""
    as_json = log_format == "json" or (log_format == "auto" and not sys.stderr.isatty())
    handler = logging.StreamHandler()
    handler.setFormatter(_Formatter(as_json))
    logging.basicConfig(level=level.upper(), handlers=[handler], force=True)
    logging.captureWarnings(True)
    for name in _LIBRARIES:
        logging.getLogger(name).setLevel(max(logging.WARNING, logging.getLogger().level))


def format_in_force() -> logging.Formatter | None:
    """What `start_logging` chose, for a worker process to use too."""
    formatters = (handler.formatter for handler in logging.getLogger().handlers)
    return next((each for each in formatters if isinstance(each, _Formatter)), None)
