"""A Mosquitto of the tests' own, which they may stop and start."""

import os
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path

import pytest

from tests.support.relay import free_port
from tests.support.service import eventually


def program():
    return shutil.which("mosquitto", path=f"{os.environ['PATH']}:/usr/sbin")


class Mosquitto:
    """On a free loopback port. `users` maps names to passwords; `acl` is an ACL file's text."""

    def __init__(self, users=None, acl=None, certificate=None, **settings):
        self._program = program()
        if self._program is None:
            pytest.skip("Mosquitto is not installed")
        self._folder = Path(tempfile.mkdtemp(prefix="haulspot-mqtt-"))
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        lines = [f"listener {self.port} 127.0.0.1", "set_tcp_nodelay true"]
        lines.append(f"allow_anonymous {'false' if users else 'true'}")
        if os.geteuid() == 0:
            lines.append("user root")  # Or it could not read its files.
        if certificate:
            lines += [f"certfile {certificate[0]}", f"keyfile {certificate[1]}"]
        if users:
            passwords = self._write("passwords", *(f"{k}:{v}" for k, v in users.items()))
            subprocess.run(["mosquitto_passwd", "-U", passwords], check=True, capture_output=True)
            lines += [f"password_file {passwords}", "use_username_as_clientid true"]
        if acl:
            lines.append(f"acl_file {self._write('acl', acl)}")
        self.settings = settings
        """Further lines of mosquitto.conf, by name, which are read at each start."""
        self._lines = lines
        self._process = None

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.kill()
        shutil.rmtree(self._folder)

    def start(self):
        further = (f"{name} {value}" for name, value in self.settings.items())
        command = [self._program, "-c", self._write("mosquitto.conf", *self._lines, *further)]
        self._process = subprocess.Popen(command, stderr=subprocess.DEVNULL)
        eventually(self._listens)
        return self

    def kill(self):
        """It keeps nothing on disk, so sessions and retained messages go with it."""
        self._process.kill()
        self._process.wait()

    def _listens(self):
        assert self._process.poll() is None, "Mosquitto did not start"
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def _write(self, name, *lines):
        path = self._folder / name
        path.write_text("".join(f"{line}\n" for line in lines))
        path.chmod(0o600)
        return path
