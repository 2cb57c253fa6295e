"""Options that several commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer


def option(name: str, text: str, **details: Any) -> Any:
    """The option `--name`, which can also be set through `HAULSPOT_NAME`."""
    variable = f"HAULSPOT_{name.upper().replace('-', '_')}"
    return typer.Option(f"--{name}", envvar=variable, help=text, **details)


_DATA = "The folder of the site's data."
_DATABASE = "A postgresql:// database that holds the log, in place of DIR/events.db."

Data = Annotated[Path, option("data", _DATA, metavar="DIR")]
OptionalData = Annotated[Path | None, option("data", _DATA, metavar="DIR")]
Database = Annotated[str | None, option("database", _DATABASE, metavar="URL")]
At = Annotated[
    str | None,
    typer.Option(
        metavar="POSITION|TIME",
        help="A position, or a time such as 03:12 (UTC) or '2h ago'.",
        show_default="now",
    ),
]
