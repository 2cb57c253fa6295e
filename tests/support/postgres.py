"""A PostgreSQL cluster of the tests' own, which they may stop, restart and replicate."""

import atexit
import itertools
import os
import shutil
import subprocess
import tempfile
from functools import cache
from pathlib import Path

import pytest

from tests.support.relay import free_port
from tests.support.service import eventually


def programs():
    """The folder of initdb and pg_ctl, or None."""
    if found := shutil.which("initdb"):
        return Path(found).resolve().parent
    debian = Path("/usr/lib/postgresql").glob("*/bin/initdb")
    newest = max(debian, key=lambda path: float(path.parts[-3]), default=None)
    return newest and newest.parent


class Cluster:
    """In a temporary folder, on a free port. Use it as a context manager.

    With `replica_of` it is a streaming replica of that cluster. It streams from `through`, the
    port of a relay, if that is given. `settings` are those of postgresql.conf.
    """

    def __init__(self, replica_of=None, through=None, **settings):
        self.folder = Path(tempfile.mkdtemp(prefix="haulspot-pg-"))
        self.port = free_port()
        self._data = self.folder / "data"
        self._names = replica_of._names if replica_of else itertools.count(1)
        self._primary = replica_of
        self.settings = {
            "port": self.port,
            "listen_addresses": "127.0.0.1",
            "unix_socket_directories": self.folder,
            "shared_buffers": "32MB",
            **settings,
        }
        if replica_of:
            source = f"host=127.0.0.1 port={through or replica_of.port} user=haulspot"
            self.settings |= {"primary_conninfo": source, "wal_retrieve_retry_interval": "100ms"}
        # PostgreSQL refuses to run as root.
        self.user = "postgres" if os.geteuid() == 0 else None
        if self.user:
            shutil.chown(self.folder, self.user)

    def __enter__(self):
        if self._primary:
            source = self._primary.url()
            self._run("pg_basebackup", "-d", source, "-c", "fast", "-N", "--no-manifest")
            (self._data / "standby.signal").touch()
            (self._data / "postgresql.auto.conf").write_text("")
        else:
            small = ("--no-locale", "--wal-segsize=1")
            self._run("initdb", "-U", "haulspot", "-A", "trust", "-E", "UTF8", "-N", *small)
            (self._data / "pg_hba.conf").write_text(
                "host all guarded 127.0.0.1/32 scram-sha-256\n"
                "host all,replication all 127.0.0.1/32 trust\nlocal all all trust\n"
            )
        settings = {"wal_keep_size": "256MB", "max_wal_size": "1GB", **self.settings}
        lines = (f"{name} = '{value}'\n" for name, value in settings.items())
        (self._data / "postgresql.conf").write_text("".join(lines))
        self.start()
        return self

    def __exit__(self, *_):
        if (self._data / "postmaster.pid").exists():
            self.stop("immediate")
        shutil.rmtree(self.folder)

    def start(self):
        self._run("pg_ctl", "start", "-w", "-l", self.folder / "server.log")

    def stop(self, mode="fast"):
        """`immediate` is a crash: the next start recovers from the write-ahead log."""
        self._run("pg_ctl", "stop", "-w", "-m", mode)

    def promote(self):
        """Make this replica a primary, with all that it has received."""
        self._run("pg_ctl", "promote", "-w")

    def require_replica(self, wanted=True):
        """Make commits wait for a replica, which makes that synchronous; or stop doing so."""
        names = "*" if wanted else ""
        execute(self.url(), f"ALTER SYSTEM SET synchronous_standby_names = '{names}'")
        execute(self.url(), "SELECT pg_reload_conf()")
        eventually(lambda: execute(self.url(), "SHOW synchronous_standby_names") == [(names,)])

    def await_replica(self):
        """Return once a replica has stored all that was written before the call."""
        ((written,),) = execute(self.url(), "SELECT pg_current_wal_flush_lsn()::text")
        stored = "SELECT 1 FROM pg_stat_replication WHERE flush_lsn >= %s::pg_lsn"
        eventually(lambda: execute(self.url(), stored, [written]))

    def url(self, database="postgres", user="haulspot"):
        return f"postgresql://{user}@127.0.0.1:{self.port}/{database}"

    def new_site(self):
        """The URL of an empty schema, which is much quicker to make than a database."""
        name = f"site{next(self._names)}"
        execute(self.url(), f"CREATE SCHEMA {name}")
        return f"{self.url()}?options=-csearch_path%3D{name}"

    def new_database(self):
        name = f"mine{next(self._names)}"
        execute(self.url(), f"CREATE DATABASE {name}")
        return self.url(name)

    def _run(self, program, *arguments):
        done = subprocess.run(
            [programs() / program, "-D", self._data, *arguments],
            user=self.user,
            cwd=self.folder,
            capture_output=True,
            text=True,
            check=False,
        )
        assert done.returncode == 0, done.stdout + done.stderr


def execute(url, sql, parameters=None):
    """Run SQL as any other client of the database would. Returns the rows, if it has any."""
    import psycopg

    with psycopg.connect(url, autocommit=True) as connection:
        cursor = connection.execute(sql, parameters)
        return cursor.fetchall() if cursor.description else None


def need_postgres():
    """Skip the test if there can be no cluster."""
    pytest.importorskip("psycopg", reason="the postgres extra is not installed")
    if programs() is None:
        pytest.skip("PostgreSQL's initdb is not installed")


@cache
def shared_cluster():
    """The one cluster of this test session. Skips the test if there can be none."""
    need_postgres()
    cluster = Cluster()
    atexit.register(cluster.__exit__)
    return cluster.__enter__()
