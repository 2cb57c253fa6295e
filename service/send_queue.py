"""The order in which one client's messages leave: commit order, but orders pass bulk traffic.

There are two lanes. Zone requests and the place cache wait in the slow one, and all else in the
fast one. An order takes with it the creation of the places that it names, and its own truck's
zone requests if those are few.
"""

from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import takewhile

from formats.wire.cache import Creations, Delta, Download
from formats.wire.outbound import Outgoing

MAX_BULK_AHEAD = 16
"""With more bulk messages than this waiting, orders go first."""


@dataclass(slots=True, eq=False)
class Queued:
    content: Outgoing | Delta | Creations | Download
    queued_at: float
    bulk: bool = False
    """It needs credit, and counts towards `MAX_BULK_AHEAD`."""
    size: int = 0
    needs: Iterable[int] = ()
    """The places that the client must know first, with queues before spots."""
    number: int = 0
    slow: bool = False
    """It is waiting in the slow lane. Once this is unset, its slot there is skipped."""
    promoted: bool = False
    unsplit: deque[int] | None = None
    """For `Creations`, the places that may not have an entry of their own yet."""


class SendQueue:
    def __init__(self) -> None:
        self.size = 0
        self.bulk_deltas = 0
        """Those that a fresh download would replace."""
        self._fast: deque[Queued] = deque()
        self._slow: deque[Queued] = deque()
        self._count = 0
        self._bulk = 0
        self._promoted = 0
        """While any is in the fast lane, the slow one waits: it may hold what follows from them."""
        self._zone_requests: dict[str, deque[Queued]] = {}
        self._creations: dict[int, Queued] = {}
        self._barriers: deque[Queued] = deque()
        """Summaries, pages and deletions. A creation that passed one would be undone by it."""

    @property
    def has_fast(self) -> bool:
        return bool(self._fast)

    def add_fast(self, entry: Queued) -> None:
        self._number(entry)
        self._fast.append(entry)

    def add_slow(self, entry: Queued) -> None:
        self._number(entry)
        self._slow.append(entry)
        entry.slow, content = True, entry.content
        self._bulk += entry.bulk
        if isinstance(content, Outgoing):
            assert content.notice is not None
            self._zone_requests.setdefault(content.notice.vehicle_id, deque()).append(entry)
            return
        for place_id in content.created:
            self._creations[place_id] = entry
        if isinstance(content, Download) or content.deleted:
            self._barriers.append(entry)
        self.bulk_deltas = 0 if _is_answer(entry) else self.bulk_deltas + entry.bulk

    def add_creations(self, entry: Queued) -> None:
        """Queue an import's places at once. Each is split off when its turn comes, or is needed."""
        assert isinstance(entry.content, Creations)
        self._number(entry)
        self._slow.append(entry)
        entry.slow, entry.unsplit = True, deque(entry.content.created)
        self._creations |= dict.fromkeys(entry.unsplit, entry)
        self._bulk += len(entry.unsplit)
        self.bulk_deltas += len(entry.unsplit)

    def add_greeting(self, entry: Queued) -> None:
        """The client drops its places on a greeting, so no older change to them may follow."""
        waiting, self._fast = self._fast, deque()
        for each in waiting:
            self._fast += [*self._promote(self._prerequisites(each)), each]
        self._fast += self._promote(self._through_barriers(self._count))
        self.drop_deltas()
        self.add_fast(entry)

    def drop_deltas(self) -> list[Delta | Creations | Download]:
        """Take out the changes to places that no answer, or download under way, comes after."""
        dropped: list[Delta | Creations | Download] = []
        self._split_all()
        for entry in reversed(self._slow):
            content = entry.content
            if entry.slow and not isinstance(content, Outgoing):
                if isinstance(content, Download) and (content.begun or not content.replaces_deltas):
                    break
                self.remove(entry)
                dropped.append(content)
        self.bulk_deltas = 0
        return dropped[::-1]

    def first(self, *, has_credit: bool) -> Queued | None:
        """What is to go next, if anything may. It stays until it is removed."""
        while self._slow and (not self._slow[0].slow or self._slow[0].unsplit is not None):
            if self._slow[0].slow:
                self._slow.extendleft(self._split_next(self._slow[0]))
            else:
                self._slow.popleft()
        if not self._slow:
            return self._fast[0] if self._fast else None
        slow = self._slow[0] if has_credit or not self._slow[0].bulk else None
        if not self._fast:
            return slow
        fast = self._fast[0]
        if slow and slow.number < fast.number and not (self._promoted or self._holds_up(slow)):
            return slow
        if not fast.promoted and (self._creations or self._zone_requests):
            self._fast.extendleft(reversed(self._promote(self._prerequisites(fast))))
        return self._fast[0]

    def remove(self, entry: Queued) -> None:
        self.size -= entry.size
        if entry.slow:
            self._leave_slow_lane(entry)
        else:
            self._fast.remove(entry)
            self._promoted -= entry.promoted

    def _number(self, entry: Queued) -> None:
        self._count += 1
        entry.number = self._count
        self.size += entry.size

    def _split(self, run: Queued, place_id: int) -> Queued:
        """The place's own entry, for the caller to put in a lane."""
        assert isinstance(run.content, Creations)
        delta = run.content.of(place_id)
        entry = Queued(delta, run.queued_at, bulk=True, number=run.number, slow=True)
        self._creations[place_id] = entry
        return entry

    def _split_next(self, run: Queued) -> list[Queued]:
        """The next place's entry; or none, and the run is over."""
        while run.unsplit:
            if self._creations.get(place_id := run.unsplit.popleft()) is run:
                return [self._split(run, place_id)]
        run.slow = False
        self.size -= run.size
        return []

    def _split_all(self) -> None:
        waiting, self._slow = self._slow, deque()
        for entry in waiting:
            while entry.slow and entry.unsplit is not None:
                self._slow += self._split_next(entry)
            if entry.slow:
                self._slow.append(entry)

    def _holds_up(self, slow: Queued) -> bool:
        return self._bulk > MAX_BULK_AHEAD or (slow.bulk and isinstance(slow.content, Download))

    def _prerequisites(self, order: Queued) -> list[Queued]:
        found = []
        for place_id in order.needs:
            if place_id in self._creations:
                found += self._through_barriers(self._creations[place_id].number)
                creation = self._creations[place_id]
                found += [creation if creation.unsplit is None else self._split(creation, place_id)]
        if isinstance(order.content, Outgoing) and (notice := order.content.notice):
            found += self._zone_requests_before(order.number, notice.vehicle_id)
        return found

    def _zone_requests_before(self, number: int, vehicle_id: str) -> list[Queued]:
        """A truck's own, unless they are a bulk themselves, in which an order would be lost.

        No rule counts on a zone until the truck has answered, so passing them is safe.
        """
        found, subjects = [], set()
        for request in self._zone_requests.get(vehicle_id, ()):
            if request.number > number:
                break
            assert isinstance(request.content, Outgoing)
            found.append(request)
            subjects.add(request.content.notice)
            if len(subjects) > MAX_BULK_AHEAD:
                return []
        return found

    def _through_barriers(self, number: int) -> list[Queued]:
        """All of the place cache that waits, as far as the last barrier up to that number."""
        barriers = [each for each in self._barriers if each.number <= number]
        if not barriers:
            return []
        if any(each.unsplit and each.number < barriers[-1].number for each in self._slow):
            self._split_all()
        # The answer to a request for the summary promises that all before it has been sent.
        answered = max((each.number for each in barriers if _is_answer(each)), default=0)
        return [
            each
            for each in takewhile(lambda each: each.number <= barriers[-1].number, self._slow)
            if each.unsplit is None
            if each.number < answered or not isinstance(each.content, Outgoing)
        ]

    def _promote(self, entries: list[Queued]) -> list[Queued]:
        """Take these out of the slow lane. Returns those that were in it."""
        promoted = []
        for entry in entries:
            if entry.slow:
                self._leave_slow_lane(entry)
                entry.promoted, entry.bulk = True, False
                promoted.append(entry)
        self._promoted += len(promoted)
        return promoted

    def _leave_slow_lane(self, entry: Queued) -> None:
        entry.slow, content = False, entry.content
        self._bulk -= entry.bulk
        if isinstance(content, Outgoing):
            assert content.notice is not None
            requests = self._zone_requests[content.notice.vehicle_id]
            requests.remove(entry)
            if not requests:
                del self._zone_requests[content.notice.vehicle_id]
            return
        if entry.bulk and self.bulk_deltas:
            self.bulk_deltas -= 1
        for place_id in content.created:
            if self._creations.get(place_id) is entry:
                del self._creations[place_id]
        if isinstance(content, Download) or content.deleted:
            self._barriers.remove(entry)


def _is_answer(entry: Queued) -> bool:
    return isinstance(entry.content, Download) and not entry.content.replaces_deltas
