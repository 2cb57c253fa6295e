"""`haulspot serve`."""

import logging
from math import isfinite
from typing import Annotated, Any

import typer

from haulspot.cli.options import Data, Database, Port


def _number(name: str, text: str, least: float, most: float) -> Any:
    def finite(value: float) -> float:
        if not isfinite(value):
            raise typer.BadParameter("must be a number")
        return value

    return typer.Option(envvar=f"HAULSPOT_{name}", help=text, min=least, max=most, callback=finite)


def serve(
    data: Data,
    host: Annotated[str, typer.Option(envvar="HAULSPOT_HOST")] = "127.0.0.1",
    port: Port = 8080,
    database: Database = None,
    clearance: Annotated[
        float, _number("CLEARANCE", "Metres within which two spots are one ground.", 0, 500)
    ] = 10,
    silence: Annotated[
        float, _number("SILENCE", "Seconds without progress that raise an alert.", 0.1, 1e7)
    ] = 1800,
    retry: Annotated[
        float, _number("RETRY", "Seconds until a request's first retry.", 0.01, 3600)
    ] = 5,
    retry_cap: Annotated[
        float, _number("RETRY_CAP", "The longest gap between retries, in seconds.", 0.01, 86400)
    ] = 60,
    page_size: Annotated[int, _number("PAGE_SIZE", "Places on a PlaceAllV1 page.", 1, 1000)] = 500,
    rate_limit: Annotated[
        float, _number("RATE_LIMIT", "Messages a second read from one connection.", 1, 1e9)
    ] = 20_000,
) -> None:
    """Run the service.

    Example: haulspot serve --data site --port 8080
    """
    from api.settings import Settings
    from domain.upkeep.commands import Backoff
    from eventstore.location import Location
    from haulspot.server import Options, Server

    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(levelname)s %(message)s")
    logging.getLogger("uvicorn").setLevel(logging.WARNING)
    settings = Settings(
        clearance_m=clearance,
        silence_s=silence,
        backoff=Backoff(round(retry * 1000), round(max(retry, retry_cap) * 1000)),
        page_size=page_size,
        messages_per_second=rate_limit,
    )
    server = Server(Options(Location(data, database), host, port, settings))
    server.run(lambda url: print(f"Haulspot is serving {data} at {url}", flush=True))
