"""Adds to fleets and trucks what only the running service knows: whether their AHS is there."""

from collections.abc import Callable, Mapping
from typing import Any

from pydantic_core import from_json, to_json
from sqlite_utils import Database

from projections.queries import Found


def with_connections(
    db: Database,
    by_fleet: Mapping[str, Mapping[str, Any]],
    question: Callable[..., Found],
    *args: Any,
) -> Found:
    """The answer to a question, with its fleet's keys added to the document or to each item."""
    found = question(db, *args)
    if not by_fleet:
        return found
    answer = from_json(found.body)
    for document in answer.get("Items", [answer]):
        document.update(by_fleet.get(document["AHSId"], ()))
    return found._replace(body=to_json(answer))
