"""`haulspot demo`."""

from typing import Annotated

import typer

from haulspot.cli.options import option
from service.settings import DEFAULT_PORT


def demo(
    port: Annotated[
        int | None,
        option(
            "port",
            f"By default {DEFAULT_PORT}, or any free port if that is taken.",
            min=0,
            max=65535,
        ),
    ] = None,
    speed: Annotated[
        float, typer.Option(min=1, max=1000, help="Simulated seconds to each real one.")
    ] = 10,
    faults: Annotated[bool, typer.Option("--faults", help="Let things go wrong.")] = False,
) -> None:
    """Serve a built-in mine with simulated trucks, until Ctrl-C. Nothing is kept.

    Example: haulspot demo --port 8080
    """
    from haulspot.demo import run_demo

    run_demo(port, speed, faults)
