"""The command line. Each command imports what it needs when it runs, so help is quick."""

import errno
import os
import sys
from importlib.metadata import version
from typing import Annotated

import typer

from domain.errors import Refusal
from eventstore.errors import StoreError
from formats.wording import printable
from haulspot.cli import token
from haulspot.cli.check import check
from haulspot.cli.conform import conform
from haulspot.cli.demo import demo
from haulspot.cli.export import export
from haulspot.cli.grid import grid
from haulspot.cli.history import history
from haulspot.cli.imports import import_file
from haulspot.cli.map import app as map_app
from haulspot.cli.prepare import prepare
from haulspot.cli.recovery import backup, rebuild, restore, verify
from haulspot.cli.report import report
from haulspot.cli.serve import serve
from haulspot.cli.simulate import simulate
from haulspot.cli.state import state

app = typer.Typer(
    name="haulspot",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command()(demo)
app.command()(serve)
app.command()(simulate)
app.command()(conform)
app.command()(check)
app.command("import")(import_file)
app.command()(export)
app.command()(grid)
for command in (history, state, report, verify, rebuild, prepare, backup, restore):
    app.command()(command)
app.add_typer(map_app, name="map")
app.add_typer(token.app, name="token")


def _show_version(asked: bool) -> None:
    if asked:
        print(f"haulspot {version('haulspot')}")
        raise typer.Exit


@app.callback()
def _haulspot(
    _: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version."),
    ] = False,
) -> None:
    """Last-mile dispatch and policy zones for driverless haul trucks."""


def main() -> None:
    try:
        try:
            app()
        finally:
            # Left to the interpreter's exit, a failure would be printed as an exception.
            print(end="", flush=True)
    except (Refusal, StoreError) as error:
        for fault in getattr(error, "faults", ()) or [str(error)]:
            print(f"haulspot: {printable(fault)}", file=sys.stderr)
        sys.exit(1)
    except OSError as error:
        if error.errno == errno.ENOSPC:
            print(f"haulspot: {error.strerror}.", file=sys.stderr)
        elif error.errno != errno.EPIPE:  # A reader such as `head` has had enough.
            raise
        # What is still in the buffer would fail again at the exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
