"""Prints docs/commands.md from the commands' own help: `make docs`."""

from collections.abc import Iterator
from typing import Any

from typer.main import get_command
from typer.testing import CliRunner

from haulspot.cli.main import app

_INTRODUCTION = """\
# Commands

`make docs` writes this page from the commands' own help. An option can also be set through the
variable named beside it. A refusal prints its cause and exits with 1; a wrong option exits with 2.
"""


def reference() -> str:
    return "\n".join([_INTRODUCTION, _help([]), *_sections([], get_command(app))])


def _help(words: list[str]) -> str:
    shown = CliRunner().invoke(app, [*words, "--help"], terminal_width=100).stdout
    return f"```text\n{shown}```\n"


def _sections(words: list[str], command: Any) -> Iterator[str]:
    if hasattr(command, "commands"):
        for word, each in command.commands.items():
            yield from _sections([*words, word], each)
    else:
        yield f"## haulspot {' '.join(words)}\n\n{_help(words)}"


if __name__ == "__main__":
    print(reference(), end="")
