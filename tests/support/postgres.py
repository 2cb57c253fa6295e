"""A PostgreSQL cluster of the tests' own, which they may stop, restart and freeze."""

import atexit
import itertools
import os
import shutil
import socket
import subprocess
import tempfile
from functools import cache
from pathlib import Path

import pytest


def programs():
    """The folder of initdb and pg_ctl, or None."""
    if found := shutil.which("initdb"):
        return Path(found).resolve().parent
    debian = Path("/usr/lib/postgresql").glob("*/bin/initdb")
    newest = max(debian, key=lambda path: float(path.parts[-3]), default=None)
    return newest and newest.parent


class Cluster:
    """In a temporary folder, on a free port. Use it as a context manager."""

    def __init__(self):
        self.folder = Path(tempfile.mkdtemp(prefix="haulspot-pg-"))
        self._data = self.folder / "data"
        self._names = itertools.count(1)
        # PostgreSQL refuses to run as root.
        self._user = "postgres" if os.geteuid() == 0 else None
        if self._user:
            shutil.chown(self.folder, self._user)
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            self.port = probe.getsockname()[1]

    def __enter__(self):
        self._run("initdb", "-U", "haulspot", "-A", "trust", "-E", "UTF8", "--no-locale", "-N")
        with (self._data / "postgresql.conf").open("a") as settings:
            settings.write(
                f"port = {self.port}\nlisten_addresses = '127.0.0.1'\n"
                f"unix_socket_directories = '{self.folder}'\nshared_buffers = 32MB\n"
            )
        (self._data / "pg_hba.conf").write_text(
            "host all guarded 127.0.0.1/32 scram-sha-256\n"
            "host all all 127.0.0.1/32 trust\nlocal all all trust\n"
        )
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
            user=self._user,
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


@cache
def shared_cluster():
    """The one cluster of this test session. Skips the test if there can be none."""
    pytest.importorskip("psycopg", reason="the postgres extra is not installed")
    if programs() is None:
        pytest.skip("PostgreSQL's initdb is not installed")
    cluster = Cluster()
    atexit.register(cluster.__exit__)
    return cluster.__enter__()
