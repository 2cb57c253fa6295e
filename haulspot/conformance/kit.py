"""A run of the kit: a throwaway site, an AHS on its tap, the scenarios, and the judgement."""

import asyncio
import re
import secrets
import signal
import socket
import threading
from collections.abc import Callable, Sequence
from contextlib import AsyncExitStack, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, NamedTuple

from api.access.hosts import is_loopback
from haulspot.conformance.judge.findings import Terms
from haulspot.conformance.judge.judge import Judgement, judge
from haulspot.conformance.judge.transcript import Entry
from haulspot.conformance.layout import DEFAULT_ORIGIN, NEEDS, Layout, Point
from haulspot.conformance.people import Person, Player
from haulspot.conformance.scenarios.catalogue import Scenario
from haulspot.conformance.site import OrderRefused, throwaway_site
from haulspot.conformance.stage import MARGIN, Skipped, Stage, Stalled
from haulspot.conformance.tap import Tap
from haulspot.server import address_of, listening_socket, tls_context
from haulspot.simulator.cued import CuedAhs
from haulspot.table import table
from service.settings import DEFAULT_HOST, DEFAULT_PORT

_ALERTS_SHOWN = 5
_SETTLE_TRIES = 10
_SETTLE_S = 0.02


@dataclass(frozen=True, kw_only=True)
class Options:
    scenarios: Sequence[Scenario]
    terms: Terms = field(default_factory=Terms)
    host: str = DEFAULT_HOST
    port: int = DEFAULT_PORT
    token: str | None = None
    tls_cert: Path | None = None
    tls_key: Path | None = None
    origin: Point = DEFAULT_ORIGIN
    survey: bytes | None = None
    """A file of places, in place of the built-in ones."""
    simulated: CuedAhs | None = None


class Played(NamedTuple):
    name: str
    status: Literal["played", "skipped", "incomplete"]
    why: str = ""


@dataclass(frozen=True)
class Run:
    judgement: Judgement
    played: Sequence[Played] = ()
    entries: Sequence[Entry] = ()

    @property
    def status(self) -> int:
        """The exit status."""
        statuses = {each.status for each in self.played}
        if self.judgement.count("failed"):
            return 1
        whole = "played" in statuses and "incomplete" not in statuses
        return 0 if self.judgement.count("passed") and (whole or not statuses) else 3


@dataclass
class _Narrator:
    """Prints the run's progress from any task, and stops the run once nobody reads it."""

    write: Callable[[str], None]
    playing: asyncio.Task[object] | None = None

    def say(self, line: str) -> None:
        try:
            self.write(line)
        except BrokenPipeError:
            if self.playing:
                self.playing.cancel()
                self.playing = None


async def read_layout(origin: Point, survey: bytes | None) -> Layout:
    async with throwaway_site() as site:
        return await site.lay_out(origin, survey)


async def run_kit(options: Options, say: Callable[[str], None]) -> Run:
    tls = tls_context(options.tls_cert, options.tls_key)
    async with AsyncExitStack() as stack:
        listener = stack.enter_context(listening_socket(options.host, options.port))
        listener.listen()
        exposed = not is_loopback(listener.getsockname()[0])
        token = options.token or (secrets.token_urlsafe(18) if exposed else None)
        url = address_of(listener, "wss" if tls else "ws")
        site = await stack.enter_async_context(throwaway_site())
        layout = await site.lay_out(options.origin, options.survey)
        person = Person()
        player: Player = options.simulated or person
        tap = Tap(site.url, token, player.now)
        narrator = _Narrator(say)
        stage = Stage(site, layout, tap, player, options.terms, narrator.say)
        await stack.enter_async_context(tap.listening(listener, tls))
        for line in (*table(layout.rows()), "", *_welcome(url, site.url, token, player.attended)):
            say(line)
        if options.simulated:
            places = [(place.uuid, place.fields) for place in layout.places.values()]
            await stack.enter_async_context(options.simulated.connected(url, token, places))
        else:
            stack.enter_context(person.at_the_keyboard())
        played = await _play_all(stage, options.scenarios, narrator)
        tap.on_entry = lambda entry: None
        entries = list(tap.entries)
        end = Entry(len(entries) + 1, player.now(), "Note", "End")
    return Run(judge([*entries, end], options.terms), played, entries)


def _welcome(url: str, console: str, token: str | None, attended: bool) -> list[str]:
    url = re.sub(r"//(0\.0\.0\.0|\[::\]):", f"//{socket.gethostname()}:", url)
    return [
        f"Point the AHS at {url}/ws/v1 for Spot V1, or at {url}/ws/v2 for V2.",
        *([f"It must send the header: Authorization: Bearer {token}"] if token else []),
        f"To watch the site, open {console} on this machine. Give no orders there.",
        "A line that begins with > is for the person at the AHS to do.",
        "Type s and Enter to skip a scenario. " * attended + "Ctrl-C ends the run with a report.",
        "",
    ]


async def _play_all(
    stage: Stage, scenarios: Sequence[Scenario], narrator: _Narrator
) -> list[Played]:
    played: list[Played] = []
    task, why = asyncio.current_task(), ""
    assert task
    narrator.playing = task
    if threading.current_thread() is threading.main_thread():
        asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, task.cancel)
    try:
        for number, scenario in enumerate(scenarios, 1):
            await stage.connected()
            narrator.say(f"[{number}/{len(scenarios)}] {scenario.name}: {scenario.text}")
            played.append(await _play(stage, scenario))
            _, status, reason = played[-1]
            stage.say(f"{status.capitalize()}{f': {reason}' if reason else ''}.")
            await _tidy(stage, played[-1])
        # Answers and reports that are on their way count too.
        await stage.within(stage.terms.grace_s * MARGIN, lambda: None)
    except (Stalled, Skipped) as error:
        why = str(error) if isinstance(error, Stalled) else "the run was stopped"
    except asyncio.CancelledError:
        task.uncancel()
        why = "the run was stopped"
    finally:
        narrator.playing = None
    return played + [Played(each.name, "incomplete", why) for each in scenarios[len(played) :]]


async def _play(stage: Stage, scenario: Scenario) -> Played:
    try:
        if scenario.edition not in (None, stage.edition):
            raise Skipped(
                f"it is for Spot V{scenario.edition}, and the AHS speaks V{stage.edition}"
            )
        if scenario.needs not in stage.layout.roles:
            raise Skipped(f"it needs {NEEDS[scenario.needs]}")
        await scenario.play(stage)
    except Skipped as error:
        return Played(scenario.name, "skipped", str(error))
    except Stalled as error:
        for alert in (await stage.site.items("/api/alerts"))[:_ALERTS_SHOWN]:
            stage.remark(f"Haulspot has an alert: {alert['Text']}")
        return Played(scenario.name, "incomplete", str(error))
    except OrderRefused as error:
        return Played(scenario.name, "incomplete", f"Haulspot refused the next step: {error}")
    return Played(scenario.name, "played")


async def _tidy(stage: Stage, played: Played) -> None:
    """Put the site back as it was, with no zone, every spot closed and no truck on its way."""
    site = stage.site
    await stage.tap.release()
    for zone in await site.items("/api/zones"):
        if zone["State"] in ("Pending", "Active"):
            await site.attempt("DELETE", f"/api/zones/{zone['Zone']['id']}")
    for truck in await _still_driving(stage):
        if played.status != "played":
            mark = stage.mark
            text = f"Make {stage.name(truck)} quit its last mile, and take it clear of every place."
            stage.cue("quit", text, truck)
            with suppress(Skipped):
                await stage.within(
                    stage.terms.watch_s,
                    lambda: stage.first("LastMileDispatchingQuit", mark, truck),  # noqa: B023
                )
                await stage.ready()
    for truck in await _still_driving(stage):
        await site.attempt("POST", f"/api/trucks/{truck}/dismiss?force=true")
    for place in await site.items("/api/places"):
        if place["Line"]:
            await site.attempt("POST", f"/api/places/{place['PlaceUuid']}/release?force=true")
    for spot in stage.layout.roles.values():
        with suppress(OrderRefused):
            await site.change(spot.id, PlaceState="Closed", **spot.point.moved(0, 0))


async def _still_driving(stage: Stage) -> list[str]:
    """The trucks whose last mile of a scenario has not ended, once the service has caught up."""
    for _ in range(_SETTLE_TRIES):
        trucks = [
            truck["EquipmentId"]
            for truck in await stage.site.items("/api/trucks")
            if truck["LastMile"] and truck["LastMile"]["LastMileId"] in stage.taken
        ]
        if not trucks:
            break
        await asyncio.sleep(_SETTLE_S)
    return trucks
