"""The worker for reports. It is apart, since one over a year of history takes seconds."""

from pydantic_core import to_json
from sqlite_utils import Database

from eventstore.location import Location
from projections.projector import reached
from projections.reading import with_views
from projections.stats import Period, measure


class Reports:
    def __init__(self, location: Location) -> None:
        self._location = location
        self.log = location.open_log()

    def stats(self, period: Period, at_least: int = 0, *, detail: bool = True) -> tuple[int, bytes]:
        """The position that they hold for, and the measures as JSON."""

        def answer(db: Database) -> tuple[int, bytes]:
            db.begin()
            head = reached(db, self.log)
            return head, to_json(measure(db, self.log, head, period, detail=detail))

        return with_views(self._location, self.log, at_least, answer)

    def close(self) -> None:
        self.log.close()
