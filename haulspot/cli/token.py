"""`haulspot token`."""

import json
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated
from uuid import UUID

import typer

from formats.wording import printable
from haulspot.cli.options import Database, OptionalData
from haulspot.table import table
from service.callers import Role

if TYPE_CHECKING:
    from eventstore.location import Location
    from eventstore.log import Log

app = typer.Typer(
    no_args_is_help=True, rich_markup_mode=None, help="Create, list and revoke access tokens."
)


@app.command()
def create(
    role: Annotated[Role, typer.Option(help="What it may do.")],
    name: Annotated[str, typer.Option(help="The actor that the history shows.")],
    data: OptionalData = None,
    database: Database = None,
    fleet: Annotated[
        UUID | None, typer.Option(metavar="AHSID", help="The only fleet that it may define.")
    ] = None,
    machine: Annotated[
        str | None,
        typer.Option(metavar="HID|ID", help="With --role machine: whose spots it may work."),
    ] = None,
    another: Annotated[
        bool, typer.Option("--another", help="Add a second token of this name, to rotate one.")
    ] = False,
) -> None:
    """Print a new token. It is not stored and cannot be shown again.

    Example: haulspot token create --data site --role operator --name control-room
    """
    from service.clock import now_ms
    from service.tokens import create_token, tokens_in

    location = _location(data, database)
    is_new = not (database or location.events_path.exists())
    location.make_folder()
    with location.open_log(writable=True) as log:
        was_open = not tokens_in(log.meta())
        tied_to = str(fleet) if fleet else None
        owner = _machine_id(location, log, machine) if machine and role == "machine" else machine
        secret = create_token(
            log, name, role, now_ms(), fleet=tied_to, machine=owner, another=another
        )
        _keep_copy(data, log.meta())
    if was_open:
        _let_nodes_notice()
    print(secret)
    if is_new:
        # A mistyped folder would otherwise leave the real site open, with no sign of it.
        print(
            f"{printable(str(data))} held no site, so this token is for a new one.", file=sys.stderr
        )


@app.command("list")
def list_tokens(
    data: OptionalData = None,
    database: Database = None,
    as_json: Annotated[bool, typer.Option("--json", help="One JSON object a line.")] = False,
) -> None:
    """List the tokens, revoked ones too.

    Example: haulspot token list --data site
    """
    from service.tokens import tokens_in

    with _location(data, database).open_log() as log:
        tokens = tokens_in(log.meta())
    heads = ("Id", "Name", "Role", "Fleet", "Created", "Revoked", "Machine")
    rows = [[getattr(token, head.lower()) for head in heads] for token in tokens]
    if as_json:
        for row in rows:
            print(json.dumps(dict(zip(heads, row, strict=True))))
    elif not rows:
        print("The site has no token, so it is open, and only on loopback.", file=sys.stderr)
    else:
        print(*table([heads, *([cell or "-" for cell in row] for row in rows)]), sep="\n")


@app.command()
def revoke(
    which: Annotated[
        str | None, typer.Argument(metavar="NAME_OR_ID", help="As `token list` shows it.")
    ] = None,
    data: OptionalData = None,
    database: Database = None,
    name: Annotated[str | None, typer.Option(help="The same, as an option.")] = None,
) -> None:
    """Revoke one token by its id, or all of a name.

    Their connections are closed.

    Example: haulspot token revoke --data site control-room
    """
    from service.clock import now_ms
    from service.tokens import revoke_tokens, tokens_in

    if (which is None) == (name is None):
        raise typer.BadParameter("Give one token's name or id.")
    location = _location(data, database)
    location.open_log().close()  # A mistyped folder must not become a new site.
    with location.open_log(writable=True) as log:
        revoked = revoke_tokens(log, which or name or "", now_ms())
        _keep_copy(data, log.meta())
        none_left = all(token.revoked for token in tokens_in(log.meta()))
    _let_nodes_notice()
    for token in revoked:
        print(f"Revoked {token.id} ({token.name}, {token.role}).")
    if not revoked:
        print("It was revoked before.")
    if none_left:
        print("No token is left. The site stays closed until you create one.", file=sys.stderr)


def _location(data: Path | None, database: str | None) -> "Location":
    from eventstore.location import Location

    if data is None and database is None:
        raise typer.BadParameter("Give --data or --database.")
    return Location(data or Path(), database)


def _machine_id(location: "Location", log: "Log", name: str) -> str:
    """A HID is looked up now, so that renaming a machine never hands the token to another."""
    with suppress(ValueError):
        return str(UUID(name))
    from eventstore.replay import load_site
    from service.own_positions import machine_named

    return machine_named(load_site(log, location.snapshots), name)


def _keep_copy(data: Path | None, meta: dict[str, str]) -> None:
    """Have the folder learn of the change, as a running node's does."""
    from service.revocations import Revocations

    if data:
        Revocations(data).uphold(meta)


def _let_nodes_notice() -> None:
    """Wait until running nodes have read the tokens, so that a script finds them in force."""
    from service.tokens import POLL_S

    time.sleep(1.5 * POLL_S)
