"""Runs the commands of the walk-through and the runbook, in order, on the test shift."""

import re
import shlex
import subprocess
from contextlib import ExitStack

import pytest

from tests.support.service import ROOT, ThreadServer

ADDRESS = "http://127.0.0.1:8080"
BLOCK = re.compile(r"^```sh\n(.*?)^```\n(?:\n```text\n(.*?)^```$)?", re.DOTALL | re.MULTILINE)


class Terminal:
    """`haulspot` runs within this process, and anything else in a shell."""

    def __init__(self, cli, folder, servers):
        self.cli, self.folder, self.servers = cli, folder, servers
        self.url = self.noted_hash = None

    def run(self, line):
        words = shlex.split(line, comments=True)
        if words[:2] == ["haulspot", "serve"]:
            assert words[2::2] == ["--data", "&"]
            self.url = self.servers.enter_context(ThreadServer(self.folder / words[3])).url
            return ""
        if words[0] == "kill":
            self.servers.close()
            return ""
        if words[0] == "haulspot":
            words = words[: words.index(">")] if ">" in words else words
            out = self.cli(*(self.noted_hash if w == "$HASH" else w for w in words[1:])).out
            if found := re.search(r"Head hash.*: (\w+)", out):
                self.noted_hash = found[1]
            return out
        line = line.replace(ADDRESS, f"--noproxy '*' {self.url}")
        return subprocess.run(line, shell=True, check=True, capture_output=True, text=True).stdout


@pytest.mark.parametrize("page", ["audit.md", "recovery.md"])
def test_every_command_succeeds_and_prints_what_is_shown(page, site, cli, monkeypatch):
    monkeypatch.chdir(site.parent)
    blocks = BLOCK.findall((ROOT / "docs" / page).read_text())
    assert len(blocks) > 4
    with ExitStack() as servers:
        terminal = Terminal(cli, site.parent, servers)
        for commands, shown in blocks:
            printed = "".join(map(terminal.run, commands.splitlines()))
            pattern = re.escape(shown.strip()).replace("…", ".*")
            assert re.search(pattern, printed), printed
