"""The history from one position on, in memory, which serves the stream while the rest fills in."""

from domain.site.site import Site
from projections.grant_context import GrantContext
from projections.history_index import HistoryIndex
from projections.names import NameIndex
from projections.read_model import ReadModel
from projections.views_file import connect


class Recent:
    def __init__(self, site: Site) -> None:
        self.after = site.position
        self.db = connect(":memory:")
        names = NameIndex()
        names.see_all(site)
        self.models: list[ReadModel] = [HistoryIndex(), names, GrantContext()]
        for model in self.models:
            model.create(self.db)
        self.write(site)

    def write(self, site: Site) -> None:
        with self.db.atomic():
            for model in self.models:
                model.write(self.db, site)
