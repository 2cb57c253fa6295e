"""`haulspot conform`: test a haulage system against the specifications."""

from collections.abc import Callable
from math import isfinite
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from domain.errors import Malformed, Refusal
from eventstore.errors import StoreError, os_errors
from formats.wording import show
from haulspot.cli.file_options import read_named_file, say
from service.settings import DEFAULT_HOST, DEFAULT_PORT

if TYPE_CHECKING:
    from haulspot.conformance.judge.findings import Terms
    from haulspot.conformance.kit import Run

_FOR_A_LOG = {"data", "database", "fleet", "size", "junit", "verbose"}


def _file(text: str) -> Any:
    return typer.Option(metavar="FILE", readable=False, help=text)


def _seconds(text: str) -> Any:
    def finite(value: float | None) -> float | None:
        if value is not None and not (isfinite(value) and value > 0):
            raise typer.BadParameter("must be a number above 0")
        return value

    return typer.Option(metavar="SECONDS", callback=finite, help=text)


def _names(text: str) -> Any:
    return typer.Option(
        metavar="NAMES", help=f"{text} Repeatable, or with commas; * matches anything."
    )


# No option is read from the environment, where HAULSPOT_DATA or HAULSPOT_TOKEN is a real site's.
def conform(
    context: typer.Context,
    scenario: Annotated[list[str] | None, _names("Run only these.")] = None,
    skip: Annotated[list[str] | None, _names("Leave these out.")] = None,
    list_all: Annotated[bool, typer.Option("--list", help="List the scenarios and rules.")] = False,
    layout: Annotated[
        bool, typer.Option("--layout", help="Print the site's places, as JSON.")
    ] = False,
    host: Annotated[
        str, typer.Option(help="The address to listen on. Beyond loopback it needs a token.")
    ] = DEFAULT_HOST,
    port: Annotated[
        int | None,
        typer.Option(
            min=0, max=65535, help="0 takes any free port.", show_default=str(DEFAULT_PORT)
        ),
    ] = None,
    token: Annotated[
        str | None, typer.Option(help="The token to ask of the AHS. One is made up if need be.")
    ] = None,
    tls_cert: Annotated[Path | None, _file("Serve wss:// with this PEM chain.")] = None,
    tls_key: Annotated[Path | None, _file("The certificate's key.")] = None,
    origin: Annotated[
        str | None, typer.Option(metavar="LAT,LON[,ELEV]", help="Where to put the built-in site.")
    ] = None,
    places: Annotated[
        Path | None, _file("Use these places, in place of the built-in site.")
    ] = None,
    size: Annotated[
        list[str] | None,
        typer.Option(metavar="LENGTHxWIDTH", help="A truck's true size in metres. Repeatable."),
    ] = None,
    grace: Annotated[float, _seconds("How long a truck may take to stop.")] = 15,
    watch: Annotated[float, _seconds("How long a truck is watched standing still.")] = 90,
    patience: Annotated[float, _seconds("How long to wait for each step or answer.")] = 300,
    simulate: Annotated[
        int | None,
        typer.Option(
            min=1, max=2, metavar="1|2", help="Let the simulator be the AHS, in this edition."
        ),
    ] = None,
    data: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Judge this site's log, and run no scenario.")
    ] = None,
    database: Annotated[
        str | None, typer.Option(metavar="URL", help="The postgresql:// database of that log.")
    ] = None,
    fleet: Annotated[
        str | None, typer.Option(metavar="AHSID", help="Judge only this fleet of that log.")
    ] = None,
    junit: Annotated[Path | None, _file("Write the result as JUnit XML.")] = None,
    transcript: Annotated[Path | None, _file("Write every message, as lines of JSON.")] = None,
    verbose: Annotated[
        bool, typer.Option("--verbose", help="Show the messages of the rules that passed too.")
    ] = False,
) -> None:
    """Test a haulage system (AHS) against the specifications.

    It leads the AHS through scenarios on a throwaway site, and prints the address to connect to and
    what the person at the AHS must do. Exits 1 if a rule failed, 2 if the kit could not run, and 3
    if a scenario was incomplete or nothing was seen.

    Example: haulspot conform --scenario 'last-mile-*,revocation' --junit conform.xml
    """
    import asyncio

    from haulspot.conformance import kit, report
    from haulspot.conformance.judge.findings import Terms
    from haulspot.conformance.scenarios.catalogue import choose
    from haulspot.conformance.settings import read_origin, read_size
    from haulspot.simulator.cued import CuedAhs
    from haulspot.simulator.mine import TRUCK_LENGTH_M, TRUCK_WIDTH_M
    from haulspot.simulator.options import SimulationError

    try:
        _check_together(context)
        known = ((TRUCK_LENGTH_M, TRUCK_WIDTH_M),) if simulate else ()
        options = kit.Options(
            scenarios=choose(scenario or (), skip or ()),
            terms=Terms(grace, watch, patience, tuple(map(read_size, size or ())) or known),
            host=host,
            port=(0 if simulate else DEFAULT_PORT) if port is None else port,
            token=token,
            tls_cert=tls_cert,
            tls_key=tls_key,
            origin=read_origin(origin),
            survey=read_named_file(places) if places else None,
            simulated=CuedAhs(simulate) if simulate else None,
        )
        if list_all:
            say(report.listing(options.scenarios))
            return
        if layout:
            print(asyncio.run(kit.read_layout(options.origin, options.survey)).as_json())
            return
        writers = [_writer(junit, report.junit), _writer(transcript, report.transcript)]
        if data:
            run = _judge_log(data, database, fleet, options.terms)
        else:
            run = asyncio.run(kit.run_kit(options, lambda line: say([line])))
        try:
            say([*([] if data else [""]), *report.terminal_lines(run, verbose=verbose)])
        finally:
            for write in writers:
                write(run)
    except (Refusal, SimulationError, StoreError) as error:
        faults = getattr(error, "faults", ()) or [str(error)]
        say((f"haulspot: {fault}" for fault in faults), err=True)
        raise typer.Exit(2) from None
    raise typer.Exit(run.status)


def _check_together(context: typer.Context) -> None:
    values = context.params
    given = {
        p.name: p.opts[0]
        for p in context.command.params
        if values[p.name or ""] not in (p.default, ())
    }
    clashes = [("origin", "places"), ("simulate", "tls_cert")]
    clashes += [("data", name) for name in given if name and name not in _FOR_A_LOG]
    for one, other in clashes:
        if one in given and other in given:
            raise Malformed("BadField", f"{given[other]} cannot be used with {given[one]}.")
    for name in ("database", "fleet"):
        if name in given and "data" not in given:
            raise Malformed("BadField", f"{given[name]} needs --data.")
    if values["watch"] <= values["grace"]:
        raise Malformed("BadField", "--watch must be longer than --grace.")
    if not all("!" <= character <= "~" for character in values["token"] or ""):
        raise Malformed("BadField", "--token holds a blank or another character it cannot have.")


def _writer(path: Path | None, render: Callable[["Run"], bytes]) -> Callable[["Run"], None]:
    """Empty a file now, so that no long run is spent on one that cannot be written."""

    def write(content: bytes) -> None:
        if path:
            with os_errors(f"Cannot write {path}"):
                path.write_bytes(content)

    write(b"")
    return lambda run: write(render(run)) if path else None


def _judge_log(data: Path, database: str | None, fleet: str | None, terms: "Terms") -> "Run":
    from eventstore.location import Location
    from eventstore.read_only import readable
    from haulspot.conformance.judge.judge import judge
    from haulspot.conformance.kit import Run
    from haulspot.conformance.log import entries_in

    fleet = None if fleet is None else fleet.strip().lower()
    with readable(Location(data, database)) as location, location.open_log() as log:
        judgement = judge(entries_in(log), terms, from_log=True, fleet=fleet)
    if fleet is not None and fleet not in judgement.fleets:
        known = ", ".join(sorted(judgement.fleets)) or "none"
        raise Malformed("BadField", f"The log has no fleet {show(fleet)}. It has {known}.")
    return Run(judgement)
