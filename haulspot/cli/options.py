"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

Data = Annotated[
    Path,
    typer.Option(envvar="HAULSPOT_DATA", metavar="DIR", help="The folder of the site's data."),
]
Database = Annotated[
    str | None,
    typer.Option(
        envvar="HAULSPOT_DATABASE",
        metavar="URL",
        help="A postgresql:// database that holds the log, in place of DIR/events.db.",
    ),
]
Port = Annotated[
    int, typer.Option(envvar="HAULSPOT_PORT", min=0, max=65535, help="0 takes any free port.")
]
