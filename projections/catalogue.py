"""Every read model in `views.db`."""

from projections.current import Current
from projections.grant_context import GrantContext
from projections.history_index import HistoryIndex
from projections.last_miles import LastMiles
from projections.names import NameIndex
from projections.projection import Projection
from projections.spans import Spans

VIEWS_VERSION = 3
"""Raise it with any change to a table or to what goes into one: old files are then rebuilt."""


def all_projections() -> list[Projection]:
    return [Current(), LastMiles(), HistoryIndex(), NameIndex(), GrantContext(), Spans()]
