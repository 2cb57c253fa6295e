"""The campaign's operator, who knows what the API answers and what can be seen in the pit."""

import time
from uuid import uuid4

import httpx

from tests.outage.pit import LAYOUT, QUEUES, SPOTS
from tests.support.ahs import primary, zone

_SURVEYED = 900
"""A queue that no truck uses."""
_ANSWER_S = 30


class GaveUp(Exception):
    """No node answered a request for as long as it was worth repeating."""


class ControlRoom:
    def __init__(self, urls, ledger, stopped):
        self.busy = False
        """Whether an order to a truck is under way."""
        self._urls, self._ledger, self._stopped = list(urls), ledger, stopped
        self._http = httpx.Client(timeout=_ANSWER_S, trust_env=False, verify=False)
        self._loaded = set()
        """The last miles whose trucks it has kicked out."""

    def close(self):
        self._http.close()

    def get(self, path, **params):
        return self._request("GET", path, params=params).json()

    def write(self, method, path, refusals=(), **request):
        """Whether it was done. It is repeated under one key until a node answers."""
        headers = {"Idempotency-Key": str(uuid4())}
        response = self._request(method, path, refusals, headers=headers, **request)
        if response.is_success:
            position = int(response.headers["Haulspot-Position"])
            answer = response.json() if response.content else {}
            self._ledger.witness("written", (position, f"{method} {path}", answer))
        return response.is_success

    def lay_out(self):
        """Set the site up. Returns the places' ids by their names in Spot V2."""
        for place in (*LAYOUT, primary(_SURVEYED, way=_SURVEYED)):
            self.write("POST", "/api/places", json=place)
        self.write("POST", "/api/zones", json=zone())
        return {self.get(f"/api/places/{each}")["PlaceUuid"]: each for each in (*QUEUES, *SPOTS)}

    def load_trucks(self, pit):
        """Start some trucks' tasks, and kick each out once."""
        while not self._stopped.wait(0.05):
            for truck in pit.trucks:
                with pit.lock:
                    last_mile_id, due = truck.last_mile_id, truck.at in SPOTS and not pit.held
                    self.busy = due and truck.link.settled and last_mile_id not in self._loaded
                if self.busy:
                    path = f"/api/trucks/{truck.id}"
                    if truck.trips % 4 == 0:
                        self.write("POST", f"{path}/start-task", refusals=[409])
                    if self.write("POST", f"{path}/kickout", refusals=[409]):
                        self._loaded.add(last_mile_id)
                    self.busy = False

    def survey(self, hurried):
        """Write flat out while `hurried` is set, so that a blow meets a commit under way."""
        heading = 0
        while not self._stopped.is_set():
            if hurried.wait(0.2):
                heading = (heading + 1) % 360
                self.write("PATCH", f"/api/places/{_SURVEYED}", json={"Heading": heading})

    def check_against(self, pit):
        """Follow the runbook for an unconfirmed site. Returns the places that it has closed.

        The pit must be standing still, with all its reports made.
        """
        closed = set()
        self._loaded.clear()
        for truck in pit.trucks:
            known = self.get(f"/api/trucks/{truck.id}")
            if _agree(known, truck):
                continue
            with pit.lock:
                truck.give_up()
            if truck.at:
                closed.add(truck.at)
                self.write("POST", f"/api/places/{truck.at}/withdraw")
            if known["LastMile"] or known["Fences"]:
                self.write("POST", f"/api/trucks/{truck.id}/dismiss", params={"force": True})
        return closed

    def _request(self, method, path, refusals=(), **request):
        deadline, why = time.monotonic() + 4 * _ANSWER_S, None
        while time.monotonic() < deadline:
            urls = self._urls
            try:
                response = self._http.request(method, urls[0] + path, **request)
            except httpx.TransportError as error:
                why = repr(error)
            else:
                if response.is_success or response.status_code in refusals:
                    return response
                why = f"{response.status_code} {response.text}"
                assert response.status_code == 503, f"{method} {path} was answered {why}"
            self._urls = [*urls[1:], urls[0]]
            if self._stopped.wait(0.1):
                break
        raise GaveUp(f"{method} {path}: {why}")


def _agree(known, truck):
    """Whether the site has the truck where it is, and bound for where it is going."""
    last_mile = known["LastMile"]
    if known["Fences"] or not (last_mile and truck.last_mile_id):
        return truck.home and not (last_mile or known["Fences"])
    return (
        last_mile["LastMileId"] == truck.last_mile_id
        and last_mile["Holds"] == truck.may_be_at
        and (last_mile["State"] == "AtSpot") == (truck.at in SPOTS)
    )
