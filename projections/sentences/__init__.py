"""Every event as a plain sentence, with trucks by HID and zones by name."""

from domain.base import Event
from projections.names import Names
from projections.sentences import last_miles, site, zones  # noqa: F401  (each adds its own)
from projections.sentences.phrases import SENTENCES


def sentence(event: Event, names: Names) -> str:
    text = SENTENCES[type(event)](event, names)
    return text if text.endswith((".", "!", "?")) else f"{text}."
