"""A reader of the manual, who types each block of a page and looks at what comes back."""

import code
import io
import re
import shlex
import subprocess
from contextlib import redirect_stdout
from typing import NamedTuple

from tests.support.service import ROOT, ProcessServer, ThreadServer

ADDRESS = "127.0.0.1:8080"
_BLOCK = re.compile(r"^```(sh|python)\n(.*?)^```\n(?:\n```text\n(.*?)^```$)?", re.S | re.M)
_COMMAND = re.compile(r"^\S.*<<'EOF'\n(?:.*\n)*?EOF\n|^\S.*\n(?: .*\n)*", re.M)


class Block(NamedTuple):
    language: str
    typed: str
    shown: str
    """The `text` block that follows it, if one does."""


def blocks_of(page):
    return [Block(*found) for found in _BLOCK.findall((ROOT / page).read_text())]


def pattern_of(shown):
    """A page may wrap a line anywhere, and its … stands for any part of one line."""
    words = (re.escape(word).replace("…", ".*?") for word in shown.split())
    return re.compile(r"\s*".join(["", *words, ""]))


class Python(code.InteractiveConsole):
    """The interactive interpreter, which is stricter about blank lines than a script is."""

    def showtraceback(self):
        raise

    def showsyntaxerror(self, *_, **__):
        raise

    def paste(self, text):
        with redirect_stdout(io.StringIO()) as printed:
            unfinished = [self.push(line) for line in text.splitlines()][-1]
        assert not unfinished, "the prompt is still waiting for a blank line"
        return printed.getvalue()


class Reader:
    """`haulspot` runs within this process, where that is possible, and serves on a free port."""

    def __init__(self, cli, folder, servers):
        self.cli, self.folder, self.servers = cli, folder, servers
        self.address = self.noted_hash = None
        self.python = Python()

    def type(self, block):
        if block.language == "python":
            return self.python.paste(block.typed.replace(ADDRESS, self.address))
        return "".join(map(self._run, _COMMAND.findall(block.typed)))

    def _run(self, command):
        if ADDRESS in command:
            command = command.replace(ADDRESS, self.address)
        if command.startswith("haulspot "):
            return self._haulspot(shlex.split(command.replace("\\\n", ""), comments=True)[1:])
        if command.startswith("kill "):
            self.servers.close()
            return ""
        command = re.sub(r"^curl ", "curl --noproxy '*' ", command)
        ran = subprocess.run(command, shell=True, capture_output=True, text=True)
        assert ran.returncode == 0, ran
        return ran.stdout + "\n"

    def _haulspot(self, words):
        if words[0] == "serve":
            assert (words[1], words[-1]) == ("--data", "&")
            folder, options = self.folder / words[2], words[3:-1]
            server = ProcessServer(folder, *options) if options else ThreadServer(folder)
            self.address = self.servers.enter_context(server).url.removeprefix("http://")
            return ""
        words = words[: words.index(">")] if ">" in words else words
        out = self.cli(*(self.noted_hash if word == "$HASH" else word for word in words)).out
        if found := re.search(r"Head hash.*: (\w+)", out):
            self.noted_hash = found[1]
        return out
