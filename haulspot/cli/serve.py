"""`haulspot serve`."""

from math import isfinite
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from domain.backoff import Backoff
from haulspot.cli.options import Data, Database, option
from service.settings import DEFAULT_HOST, DEFAULT_PORT, DEFAULTS, Settings


def _number(name: str, text: str, least: float, most: float) -> Any:
    def finite(value: float) -> float:
        if not isfinite(value):
            raise typer.BadParameter("must be a number")
        return value

    return option(name, text, min=least, max=most, callback=finite)


def serve(
    data: Data,
    host: Annotated[
        str, option("host", "The address to listen on. Beyond loopback the site needs a token.")
    ] = DEFAULT_HOST,
    port: Annotated[int, option("port", "0 takes any free port.", min=0, max=65535)] = DEFAULT_PORT,
    database: Database = None,
    mqtt: Annotated[
        str | None,
        option("mqtt", "An mqtt:// or mqtts:// broker to serve through too.", metavar="URL"),
    ] = None,
    mqtt_ca: Annotated[
        Path | None, option("mqtt-ca", "Certificates to trust for the broker.", metavar="FILE")
    ] = None,
    tls_cert: Annotated[
        Path | None, option("tls-cert", "Serve HTTPS with this PEM chain.", metavar="FILE")
    ] = None,
    tls_key: Annotated[
        Path | None, option("tls-key", "The certificate's key.", metavar="FILE")
    ] = None,
    allow_host: Annotated[
        list[str] | None,
        option("allow-host", "Another Host to answer to. Repeatable.", metavar="NAME"),
    ] = None,
    allow_origin: Annotated[
        list[str] | None,
        option("allow-origin", "Another Origin to accept. Repeatable.", metavar="URL"),
    ] = None,
    log_format: Annotated[
        Literal["auto", "json", "text"], option("log-format", "auto is text on a terminal.")
    ] = "auto",
    log_level: Annotated[
        Literal["debug", "info", "warning", "error"],
        option("log-level", "The least that is logged."),
    ] = "info",
    clearance: Annotated[
        float, _number("clearance", "Metres within which two spots are one ground.", 0, 500)
    ] = DEFAULTS.clearance_m,
    silence: Annotated[
        float, _number("silence", "Seconds without progress that raise an alert.", 0.1, 1e7)
    ] = DEFAULTS.silence_s,
    away: Annotated[
        float, _number("away", "Seconds without an AHS's connection that raise an alert.", 0.1, 1e7)
    ] = DEFAULTS.away_s,
    retry: Annotated[
        float, _number("retry", "Seconds until a request's first retry.", 0.01, 3600)
    ] = DEFAULTS.backoff.first_ms / 1000,
    retry_cap: Annotated[
        float, _number("retry-cap", "The longest gap between retries, in seconds.", 0.01, 86400)
    ] = DEFAULTS.backoff.cap_ms / 1000,
    page_size: Annotated[
        int, _number("page-size", "Places on a PlaceAllV1 page.", 1, 1000)
    ] = DEFAULTS.page_size,
    rate_limit: Annotated[
        float, _number("rate-limit", "Messages a second read from one connection.", 1, 1e9)
    ] = DEFAULTS.messages_per_second,
    log_limit: Annotated[
        float, _number("log-limit", "MiB that one client may add to the log in an hour.", 1, 1e9)
    ] = DEFAULTS.log_mib_per_hour,
    snapshot_every: Annotated[
        int, _number("snapshot-every", "Events between snapshots.", 100, 10**9)
    ] = DEFAULTS.snapshot_every,
) -> None:
    """Run the service, with its console and HTTP API.

    A folder that holds no site gets a new, empty one.

    Example: haulspot serve --data site --port 8080
    """
    from api.transports.broker import read_broker
    from eventstore.location import Location
    from haulspot.server import Options, Server
    from service.logs import start_logging

    start_logging(log_format, log_level)
    settings = Settings(
        clearance_m=clearance,
        silence_s=silence,
        away_s=away,
        backoff=Backoff(round(retry * 1000), round(max(retry, retry_cap) * 1000)),
        page_size=page_size,
        messages_per_second=rate_limit,
        log_mib_per_hour=log_limit,
        snapshot_every=snapshot_every,
    )
    options = Options(
        Location(data, database),
        host,
        port,
        settings,
        allowed_hosts=tuple(allow_host or ()),
        allowed_origins=tuple(allow_origin or ()),
        tls_cert=tls_cert,
        tls_key=tls_key,
        broker=read_broker(mqtt, mqtt_ca) if mqtt else None,
    )
    Server(options).run(lambda url: print(f"Haulspot is serving {data} at {url}", flush=True))
