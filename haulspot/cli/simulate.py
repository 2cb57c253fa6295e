"""`haulspot simulate`: play a mine's AHS and its operators against a running service."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from formats.wording import printable
from haulspot.cli.options import option

_FINDINGS_SHOWN = 20


def simulate(
    url: Annotated[
        str,
        option(
            "url", "The service's address. Several, with commas, are tried in turn.", metavar="URL"
        ),
    ],
    scenario: Annotated[
        Path | None,
        option(
            "scenario",
            "An OpenMines configuration file.",
            metavar="FILE",
            readable=False,
            show_default="the built-in mine",
        ),
    ] = None,
    trucks: Annotated[
        int | None, option("trucks", "How many trucks.", show_default="the scenario's")
    ] = None,
    minutes: Annotated[float, option("minutes", "The length of the shift in mine time.")] = 60,
    seed: Annotated[int, option("seed", "Drives every random choice.")] = 1,
    faults: Annotated[
        bool, option("faults", "Let trucks, connections, places and zones go wrong.")
    ] = False,
    api: Annotated[
        str, option("api", "The Spot edition, or one AHS of each.", metavar="1|2|mixed")
    ] = "1",
    speed: Annotated[
        float | None,
        option("speed", "Mine seconds for each real second.", show_default="flat out"),
    ] = None,
    as_json: Annotated[bool, option("json", "Print the result as one JSON object.")] = False,
    token: Annotated[
        str | None, option("token", "An operator's token, if the site has tokens.", metavar="TOKEN")
    ] = None,
    ahs_token: Annotated[
        list[str] | None,
        option("ahs-token", "An AHS's token. Give two for --api mixed.", metavar="TOKEN"),
    ] = None,
) -> None:
    """Work a shift with simulated trucks on a running service.

    It adds places, zones and a fleet to the site and replaces its map, so never point it at a
    real mine. Exits 1 if the referee saw a violation or a truck got stuck, and 2 if the shift
    could not be run.

    Example: haulspot simulate --url http://127.0.0.1:8080 --minutes 120 --faults --api mixed
    """
    import asyncio

    from rich.console import Console
    from rich.progress import Progress

    from haulspot.simulator.options import Options, SimulationError
    from haulspot.simulator.run import run

    console = Console(stderr=True)
    try:
        with Progress(console=console, transient=True, disable=not console.is_terminal) as progress:
            bar = progress.add_task("Setting up", total=minutes)

            def show(done: float) -> None:
                stage = f"Minute {done:.0f} of {minutes:g}" if done < minutes else "Draining"
                progress.update(bar, completed=min(done, minutes * 0.99), description=stage)

            options = Options(
                url=url,
                scenario=scenario,
                trucks=trucks,
                minutes=minutes,
                seed=seed,
                faults=faults,
                api=api,
                speed=speed,
                token=token,
                ahs_tokens=ahs_token or (),
                on_progress=show,
            )
            result = asyncio.run(run(options))
    except SimulationError as error:
        typer.echo("\n".join(map(printable, str(error).split("\n"))), err=True)
        raise typer.Exit(2) from None
    summary = result.summary()
    typer.echo(json.dumps(summary) if as_json else _table(summary))
    if not result.clean:
        raise typer.Exit(1)


def _table(summary: dict[str, Any]) -> str:
    lines = []
    for key, value in summary.items():
        if isinstance(value, dict):
            value = ", ".join(f"{kind} {count}" for kind, count in value.items()) or "none"
        if key != "Findings":
            lines.append(f"{key:<14} {value}")
    findings = summary["Findings"]
    lines += findings[:_FINDINGS_SHOWN]
    if len(findings) > _FINDINGS_SHOWN:
        lines.append(f"and {len(findings) - _FINDINGS_SHOWN} more, which --json lists")
    return "\n".join(map(printable, lines))
