"""Places in `PlaceAllV1` pages: a message, its body, the API's list, or an array of these."""

from collections.abc import Iterator
from typing import Any

from formats.files.places_entry import Entry
from formats.wire.places import PLACE_KEYS
from formats.wording import plural, show, suggestion

_ARRAYS = "SpotV1, PrimaryQueueSpotV1 or StagingQueueSpotV1"
# The API gives these beside a place, as the wire has no words for them.
_BESIDE = ("Name", "Tolerance")


def json_entries(document: Any, warnings: list[str]) -> Iterator[Entry]:
    pages = [
        page.get("PlaceAllV1", page) if isinstance(page, dict) else page
        for part in (document if isinstance(document, list) else [document])
        for page in _items(part)
    ]
    last = document[-1] if isinstance(document, list) and document else document
    if isinstance(last, dict) and "Items" in last and last.get("Next") is not None:
        warnings.append("the list goes on (Next), so the file lacks the later places")
    _note_gaps([page for page in pages if isinstance(page, dict)], warnings)
    for number, page in enumerate(pages, 1):
        yield from _page_entries(page, f"page {number}" if len(pages) > 1 else "")


def _items(part: Any) -> list[Any]:
    """The items of the API's list, each of which is like a page of one place."""
    listed = isinstance(part, dict) and part.keys().isdisjoint(("PlaceAllV1", *PLACE_KEYS))
    return part["Items"] if listed and isinstance(part.get("Items"), list) else [part]


def _page_entries(page: Any, name: str) -> Iterator[Entry]:
    whole = name or "the document"
    if not isinstance(page, dict) or page.keys().isdisjoint(PLACE_KEYS):
        yield Entry(whole, None, {}, [f"is not a PlaceAllV1 page: it has no {_ARRAYS}"])
        return
    for key, places in page.items():
        label = f"{name} {key}".lstrip()
        if key not in PLACE_KEYS:
            if _holds_places(places):
                cause = f"{show(key)} holds places, but is not {_ARRAYS}"
                yield Entry(whole, None, {}, [cause + suggestion(key, PLACE_KEYS)])
        elif isinstance(places, list):
            yield from (Entry(f"{label}[{n}]", key, place) for n, place in enumerate(places))
        elif isinstance(places, dict):
            beside = {each: page[each] for each in _BESIDE if page.get(each) is not None}
            yield Entry(label, key, beside | places)
        else:
            yield Entry(label, None, {}, [f"must be an array, not {show(places)}"])


def _holds_places(value: Any) -> bool:
    items = value if isinstance(value, list) else [value]
    return any(isinstance(item, dict) and "Latitude" in item for item in items)


def _note_gaps(pages: list[dict[str, Any]], warnings: list[str]) -> None:
    def numbers(key: str) -> set[int]:
        return {page[key] for page in pages if type(page.get(key)) is int}

    count = max(numbers("DocumentCount"), default=0)
    found = len(numbers("DocumentSequence")) or len(pages)
    if found < count:
        warnings.append(f"the file has {plural(found, 'page')} of {count:,}; the rest are missing")
    if len(numbers("ChangeSet")) > 1:
        warnings.append("the pages differ in ChangeSet, so they show the site at different times")
