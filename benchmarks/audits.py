"""What a long history costs `verify`, `backup` and `restore`.

The longer log is never verified or backed up whole. Its earlier backup is a copy of its file with
the end cut off, and its checkpoint is made from a snapshot.
"""

import os
import re
import shutil
import sqlite3
import subprocess
import sys
import time
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import closing
from pathlib import Path

from benchmarks.long_logs import LONG, long_logs
from benchmarks.rig import Row, in_turns, timed
from domain.site.site import Site
from eventstore.backup_update import update_backup
from eventstore.location import Location
from eventstore.replay import load_site, replay
from projections.verify import verify
from projections.verify_checkpoints import Checkpoint, Checkpoints
from projections.verify_messages import Knowledge
from tests.support.postgres import Cluster, programs

_NEW_COMMITS = 8_000
"""One round of the mine, so they are alike in both logs."""
_TURNS, _WHOLE_TURNS = 15, 5
_WITH_PEAK = (
    "import atexit; atexit.register(lambda: print(open('/proc/self/status').read())); "
    "from haulspot.cli.main import main; main()"
)


async def of_a_long_history(folder: Path) -> AsyncIterator[Row]:
    logs, kept = long_logs(), Checkpoints(folder / "checkpoints")
    sites = long, short = Location(logs.long), Location(logs.short)
    sizes = f"{LONG:,} events against {LONG // 10:,}"

    with short.open_log() as log:
        (head, head_hash), events = log.head(), load_site(log, short.snapshots).event_number

        def whole() -> None:
            verdict = verify(short, log, checkpoints=kept)
            assert (verdict.faults, verdict.events) == ([], events)

        ours, plain = in_turns([timed(whole), timed(lambda: replay(Site(), log))], _WHOLE_TURNS)
    what = "A whole verify against a plain replay"
    yield Row(what, events / ours, events / plain, "/s", at_least=0.4)

    reached = kept.load(head_hash)
    assert reached is not None
    known = Knowledge({}, reached.messages.names, reached.messages.spots)
    slow, quick = in_turns([_verify_since(site, kept, known) for site in sites], _TURNS)
    yield Row(f"verify --since, {sizes}", slow, quick, "s", at_most=1.3)

    backups = folder / "long.db", folder / "short.db"
    slow, quick = in_turns([_update(long, backups[0]), _update(short, backups[1])], _TURNS)
    yield Row(f"backup --update, {sizes}", slow, quick, "s", at_most=1.3)
    backups[0].unlink()

    for row in _restores(backups[1], head, folder):
        yield row


def _verify_since(site: Location, kept: Checkpoints, known: Knowledge) -> Callable[[], float]:
    with site.open_log() as log:
        start = log.head()[0] - _NEW_COMMITS
        since = log.hash_at(start) or ""
        kept.save(Checkpoint(since, load_site(log, site.snapshots, start), known))

    def run() -> float:
        began = time.perf_counter()
        with site.open_log() as log:
            verdict = verify(site, log, since=since, checkpoints=kept)
        assert (verdict.faults, verdict.commits) == ([], _NEW_COMMITS)
        assert "own checkpoint" in verdict.notes[0]
        return time.perf_counter() - began

    return run


def _update(site: Location, backup: Path) -> Callable[[], float]:
    shutil.copyfile(site.events_path, backup)
    with site.open_log() as log:
        head = log.head()

    def run() -> float:
        _cut_back(backup, head[0] - _NEW_COMMITS)
        began = time.perf_counter()
        with site.open_log() as log:
            assert update_backup(log, site.snapshots, backup) == (head[0] - _NEW_COMMITS, head)
        return time.perf_counter() - began

    return run


def _cut_back(backup: Path, position: int) -> None:
    """Make a log's file what a backup at this position would be."""
    with closing(sqlite3.connect(backup)) as db, db:
        db.execute("DROP TRIGGER IF EXISTS no_delete")
        db.execute(
            "DELETE FROM stored_events WHERE rowid >= (SELECT rowid FROM stored_events "
            "WHERE originator_id = 'commits' AND originator_version = ?)",
            (position + 1,),
        )
        db.execute("INSERT OR REPLACE INTO meta VALUES ('restored_at', ?)", (str(position),))
    os.sync()


def _restores(backup: Path, head: int, folder: Path) -> Iterator[Row]:
    tenth = Path(shutil.copyfile(backup, folder / "tenth.db"))
    _cut_back(tenth, head // 10)
    what = f"Memory of a restore, {LONG // 10:,} events against {LONG // 100:,}"
    large, small = (_peak_mib(each, folder) for each in (backup, tenth))
    yield Row(what, large, small, "MiB", at_most=1.2)
    if programs() is None:
        print("PostgreSQL is not installed, so its row is left out.", file=sys.stderr)
        return
    with Cluster() as cluster:
        large, small = (
            _peak_mib(each, folder, "--database", cluster.new_database())
            for each in (backup, tenth)
        )
    yield Row(f"PostgreSQL: {what}", large, small, "MiB", at_most=1.2)


def _peak_mib(backup: Path, folder: Path, *options: str) -> float:
    site = folder / "restored"
    command = [sys.executable, "-c", _WITH_PEAK, "restore", str(backup), "--data", str(site)]
    status = subprocess.check_output([*command, *options], text=True)
    shutil.rmtree(site)
    return int(re.findall(r"VmHWM:\s*(\d+)", status)[0]) / 1024
