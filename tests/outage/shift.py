"""One site of the campaign, from its start to its audit: the load, and all that is checked."""

import threading
import time
import traceback
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from random import Random

from eventstore.errors import StoreUnavailable
from eventstore.replay import load_site
from projections.verify import verify
from tests.outage.control_room import ControlRoom, GaveUp
from tests.outage.ledger import Ledger
from tests.outage.links import MqttLink, WebSocketLink
from tests.outage.pit import Pit, Truck
from tests.outage.servers import Servers
from tests.support.ahs import uid

PATIENCE_S = 40
"""What has not happened by then is taken never to happen."""
_FLEETS = ((WebSocketLink, 1, 1), (WebSocketLink, 2, 2), (MqttLink, 1, 2), (MqttLink, 2, 1))
"""Each one's transport, edition and number of trucks."""


@dataclass
class Outcome:
    """What one blow did."""

    topology: str
    blow: str
    ready_s: float | None
    lost_commits: int
    lost_answers: int
    """Acknowledgements and messages that the log no longer bears out."""
    unconfirmed: bool


class Shift(ExitStack):
    def __init__(self, folder, topology, seed):
        super().__init__()
        self.folder = folder
        self.random = Random(seed)
        self.servers = self.enter_context(Servers(folder, topology))
        self.ledger = Ledger()
        self.links = []
        self.imported = 0
        self._hurried, self._stopped = threading.Event(), threading.Event()
        self._reading = threading.RLock()
        self._log = None
        self.pit = Pit(Random(seed), {})

    def start(self):
        servers, pit, stopped = self.servers, self.pit, self._stopped
        servers.start()
        urls = [node.url for node in servers.nodes]
        self.control = ControlRoom(urls, self.ledger, stopped)
        self.callback(self.control.close)
        self.callback(self._close_log)
        pit.place_ids = self.control.lay_out()
        for number, (kind, edition, size) in enumerate(_FLEETS, 1):
            self.links.append(link := kind(pit, self.ledger, uid(number), edition))
            for _ in range(size):
                pit.trucks.append(truck := Truck(pit, link, uid(0x101 + len(pit.trucks))))
                link.trucks[truck.id] = truck
            self.in_thread(link.work, stopped, servers.broker.port if kind is MqttLink else urls)
        self.settle()
        if servers.replica:
            servers.primary.await_replica()
        self.in_thread(pit.work, stopped)
        self.in_thread(self.control.load_trucks, pit)
        self.in_thread(self.control.survey, self._hurried)
        self.in_thread(self._keep_ledger)

    def __exit__(self, *failure):
        self._stopped.set()
        if failure[0]:
            # A thread may be waiting for one that is frozen.
            for node in self.servers.nodes:
                node.kill()
        return super().__exit__(*failure)

    def in_thread(self, work, *arguments):
        def run():
            try:
                work(*arguments)
            except Exception as error:
                if not (self._stopped.is_set() and isinstance(error, GaveUp)):
                    self.pit.faults.append(traceback.format_exc())

        thread = threading.Thread(target=run, daemon=True)
        thread.start()
        self.callback(thread.join)
        return thread

    def until(self, what, probe, every_s=0.02):
        """The first truthy result of `probe`. Raises any fault that is found meanwhile."""
        deadline = time.monotonic() + PATIENCE_S
        while True:
            result = probe()
            assert not self.pit.faults, self.pit.faults[0]
            if result:
                return result
            trucks = "".join(f"\n  {truck}" for truck in self.pit.trucks)
            assert time.monotonic() < deadline, f"It never came true that {what}.{trucks}"
            time.sleep(every_s)

    def leader(self):
        return self.until("a node leads", self.servers.leader, 0.04)

    def pause(self, least_s, most_s):
        time.sleep(self.random.uniform(least_s, most_s))

    def hurry(self):
        """Return at a random moment in a burst of writes."""
        self._hurried.set()
        self.pause(0.01, 0.04)
        self._hurried.clear()

    def settle(self):
        """Wait until all that has been said, either way, has been heard."""
        self.until("the operator is answered", lambda: not self.control.busy)
        for _ in range(2):
            with self.pit.lock:
                for link in self.links:
                    link.sound()
            self.until("each AHS is answered", lambda: all(link.settled for link in self.links))

    def load_each_truck(self):
        self.pit.call_in()
        self.until("each truck loads", lambda: not any(each.called for each in self.pit.trucks))

    @contextmanager
    def replacing_the_log(self):
        """What the log loses from here on is judged when the blow is over."""
        with self._reading:
            self._read_log()
            self._close_log()
            self.pit.in_doubt = True
            yield

    def strike(self, blow):
        """Deal the blow, put right what an operator must, and see every truck work again."""
        ledger, pit = self.ledger, self.pit
        pit.call_in()
        self.pause(0.1, 0.6)
        ready_s = blow.deal(self)
        self.leader()
        unconfirmed, closed = False, ()
        with pit.standing_still() if pit.in_doubt else ExitStack():
            if pit.in_doubt:
                self.settle()
            if unconfirmed := not self.control.get("/api/site")["Confirmed"]:
                assert pit.in_doubt, "The site is unconfirmed, though its log was left alone."
                closed = self.control.check_against(pit)
                self.control.write("POST", "/api/site/confirm")
                self.settle()
            with self._reading:
                self.until("the log can be read", self._read_log)
                lost_commits, lost = ledger.lost_commits, ledger.lost
                ledger.lost_commits, ledger.lost, pit.in_doubt = 0, [], False
        loss = f"{lost_commits} commits, and {len(lost)} things that the mine was told: {lost[:3]}"
        topology = self.servers.topology
        if not blow.may_lose(topology):
            # A commit that never reached a synchronous replica may go, as nobody was told of it.
            assert not lost, f"The log must not lose {loss}"
        elif lost or lost_commits:
            assert unconfirmed, f"The site is confirmed, though the log has lost {loss}"
        for place_id in closed:
            self._reopen(place_id)
        self.load_each_truck()
        assert not ledger.lost, f"The mine was told what the log lacks: {ledger.lost[:3]}"
        return Outcome(topology, blow.name, ready_s, lost_commits, len(lost), unconfirmed)

    def finish(self):
        """See that the site holds nothing, stop the nodes, and audit what each has stored."""
        self.settle()
        for known in self.control.get("/api/trucks")["Items"]:
            assert (known["LastMile"], known["Fences"]) == (None, []), f"It is home, yet {known}"
        self._stopped.set()
        leader = self.leader()
        for node in sorted(self.servers.nodes, key=lambda node: node is leader):
            assert node.stop() == 0
            for line in node.log_path.read_text().splitlines():
                assert "Traceback" not in line, f"{node.log_path} has {line[:200]}…{line[-200:]}"
        with self._reading:
            self.until("the log can be read", self._read_log)
            assert not self.ledger.lost, f"The log lacks {self.ledger.lost[:3]}"
            for location in map(self.servers.location, self.servers.nodes):
                assert load_site(self._log, location.snapshots) == self.ledger.site
                faults = verify(location, self._log).faults
                assert not faults, faults

    def _reopen(self, place_id):
        trucks = self.pit.trucks
        self.until("a closed place is left", lambda: all(t.at != place_id for t in trucks))
        self.control.write("PATCH", f"/api/places/{place_id}", json={"PlaceState": "Open"})

    def _keep_ledger(self):
        while not self._stopped.wait(0.1):
            with self._reading:
                self._read_log()

    def _read_log(self):
        with suppress(StoreUnavailable):
            self._log = self._log or self.servers.location(self.servers.nodes[0]).open_log()
            self.ledger.check(self._log)
            return True
        return False

    def _close_log(self):
        log, self._log = self._log, None
        if log:
            log.close()
