"""Every read model in `views.db`, and which of them each kind of answer needs."""

from projections.current import CurrentState
from projections.deleted_zones import DeletedZones
from projections.grant_context import GrantContext
from projections.history_index import HistoryIndex
from projections.measures import Measures
from projections.names import NameIndex
from projections.read_model import ReadModel

Needs = tuple[type[ReadModel], ...]

READ_MODELS: Needs = (CurrentState, DeletedZones, HistoryIndex, NameIndex, GrantContext, Measures)

FOR_HISTORY: Needs = (CurrentState, HistoryIndex, NameIndex, GrantContext)
FOR_MEASURES: Needs = (CurrentState, NameIndex, Measures)
