"""`haulspot verify`, `rebuild`, `backup` and `restore`."""

import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from formats.wording import plural, printable
from haulspot.cli.options import Data, Database
from service.settings import DEFAULTS

if TYPE_CHECKING:
    from service.tokens import Token


def _hash(text: str | None) -> str | None:
    if text is not None and not re.fullmatch(r"[0-9a-fA-F]{64}", text.strip()):
        raise typer.BadParameter("must be the 64 hex digits that verify or backup printed")
    return text and text.strip().lower()


def verify(
    data: Data,
    expect: Annotated[
        str | None,
        typer.Option(
            metavar="HASH",
            callback=_hash,
            help="A head hash noted earlier. It must still be in the chain.",
        ),
    ] = None,
    database: Database = None,
    since: Annotated[
        str | None,
        typer.Option(
            metavar="HASH",
            callback=_hash,
            help="A head hash that verify printed earlier. Only what came after it is checked.",
        ),
    ] = None,
    checkpoints: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR",
            help="Where verify keeps what --since goes on from.",
            show_default="~/.local/state/haulspot/checkpoints",
        ),
    ] = None,
    jobs: Annotated[
        int | None,
        typer.Option(min=1, max=256, help="Processes to use.", show_default="one for each core"),
    ] = None,
) -> None:
    """Check that the log is whole and that no decision broke a rule.

    It checks the hash chain, replays every commit, and compares the snapshots and read models.
    Exits 1 on a fault, and names the first bad position.

    Example: haulspot verify --data site
    """
    from eventstore.chain import claimed_head
    from eventstore.location import Location
    from eventstore.read_only import readable
    from projections import verify as checks
    from projections.verify_checkpoints import Checkpoints, usual_folder

    kept = Checkpoints(checkpoints or usual_folder())
    with (
        readable(Location(data, database)) as location,
        location.open_log() as log,
        _progress_bar("Verifying", claimed_head(log), shown=sys.stderr.isatty()) as progress,
    ):
        verdict = checks.verify(
            location, log, expect, progress, since=since, checkpoints=kept, jobs=jobs
        )
    print(f"Replayed {plural(verdict.commits, 'commit')} with {plural(verdict.events, 'event')}.")
    for note in verdict.notes:
        print(note)
    if verdict.expected_at is not None:
        print(f"The expected hash is that of position {verdict.expected_at}.")
    label = "Head hash" if verdict.whole else "Last sound hash"
    if verdict.whole or verdict.position or not since:
        print(f"{label} at position {verdict.position}: {verdict.head_hash}")
    for fault in verdict.faults:
        print(f"FAULT: {printable(fault)}")
    if verdict.faults:
        raise typer.Exit(1)
    print("No fault found.")


def rebuild(data: Data, database: Database = None) -> None:
    """Make the read models and snapshots again from the log. Stop the service first.

    Example: haulspot rebuild --data site
    """
    from eventstore.location import Location
    from projections import rebuild as derived

    location = Location(data, database)
    with location.open_log() as log, location.locked():
        head, _ = log.head()
        with _progress_bar("Rebuilding", head, shown=True) as progress:
            events = derived.rebuild(location, log, head, DEFAULTS.snapshot_every, progress)
    print(f"Rebuilt from {plural(events, 'event')}, up to position {head}.")


def backup(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A new file, or with --update a backup.")
    ],
    data: Data,
    database: Database = None,
    update: Annotated[
        bool, typer.Option("--update", help="Add the new commits to an earlier backup.")
    ] = False,
) -> None:
    """Copy the log, the tokens and a snapshot to a file. The service can keep running.

    The copy is checked. An existing file is refused, unless --update adds to it.

    Example: haulspot backup monday.db --data site
    """
    from eventstore.backup import back_up
    from eventstore.backup_update import update_backup
    from eventstore.location import Location
    from eventstore.read_only import readable

    with readable(Location(data, database)) as location, location.open_log() as log:
        if update:
            start, head = update_backup(log, location.snapshots, file, _revocations_to_keep)
            print(f"Added {plural(head[0] - start, 'commit')} to {file}.")
        else:
            head = back_up(log, location.snapshots, file)
            print(f"Backed up to {file}.")
    print(f"Head hash at position {head[0]}: {head[1]}")


def _revocations_to_keep(in_log: dict[str, str], in_backup: dict[str, str]) -> dict[str, str]:
    """A log can lose a revocation without losing a commit."""
    from service.revocations import revocations_missing
    from service.tokens import tokens_in

    return revocations_missing(in_log, tokens_in(in_backup))


def restore(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="What `haulspot backup` wrote.")],
    data: Data,
    database: Database = None,
    revocations_from: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="The site's former folder. Tokens revoked there stay revoked."
        ),
    ] = None,
) -> None:
    """Restore a backup into an empty folder or database.

    Example: haulspot restore monday.db --data site --revocations-from site-damaged
    """
    from eventstore import backup as copies
    from eventstore.location import Location
    from projections.rebuild import discard_derived
    from service.revocations import Revocations, revocations_missing, tokens_known_to
    from service.tokens import tokens_in

    known = [*Revocations(data).known.values()]
    known += tokens_known_to(revocations_from) if revocations_from else []
    before: list[Token] = []
    after: list[Token] = []

    def keep_revocations(meta: dict[str, str]) -> dict[str, str]:
        changes = revocations_missing(meta, known)
        before.extend(tokens_in(meta))
        after.extend(tokens_in(meta | changes))
        return changes

    location = Location(data, database)
    restored = copies.restore(file, location, discard_derived, keep_revocations)
    print(f"Restored {file}.\nHead hash at position {restored.position}: {restored.head_hash}")
    if restored.snapshot_at:
        print(
            f"The site starts from the backup's snapshot at position {restored.snapshot_at}. "
            "The hash does not cover that; `haulspot verify` checks it."
        )
    elif restored.position:
        print("The backup has no snapshot that this version can use, so a start replays the log.")
    print(
        "The site may be behind the trucks. Once served, it grants no place until an operator "
        "has checked it and confirmed it with POST /api/site/confirm."
    )
    print(*_fate_of_tokens(before, after, informed=bool(known)), sep="\n")


def _fate_of_tokens(
    before: "list[Token]", after: "list[Token]", *, informed: bool
) -> Iterator[str]:
    """What a restore has done to the backup's tokens. `informed`: later revocations were known."""

    def listed(tokens: "list[Token]") -> str:
        return ", ".join(f"{token.id} ({token.name}, {token.role})" for token in tokens)

    in_force = [token for token in after if not token.revoked]
    if revoked := [token for token in before if not token.revoked and token not in in_force]:
        yield f"Tokens revoked since the backup, which stay revoked: {listed(revoked)}."
    if not after:
        yield (
            "WARNING: the backup holds no token, so the site is OPEN: any caller on this machine "
            "may confirm it and give orders. Close it with `haulspot token create`."
        )
    elif not in_force:
        yield "No token is in force. The site stays closed until `haulspot token create`."
    else:
        yield f"Tokens in force: {listed(in_force)}. Any created since the backup are gone."
        if not informed:
            yield (
                "WARNING: any of these that was revoked since the backup works again. Revoke it "
                "before you serve the site. (--revocations-from reads the site's former folder.)"
            )


@contextmanager
def _progress_bar(title: str, total: int | None, *, shown: bool) -> Iterator[Callable[[int], None]]:
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=Console(stderr=True), disable=not shown) as bar:
        task = bar.add_task(title, total=total)
        yield lambda position: bar.update(task, completed=position)
        bar.update(task, completed=total)
