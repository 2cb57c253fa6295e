"""Prints docs/commands.md from the commands' own help: `make docs`."""

from collections.abc import Iterator
from inspect import cleandoc
from typing import Any

from typer import Context
from typer.main import get_command

from haulspot.cli.main import app

_INTRODUCTION = """\
# Commands

`make docs` writes this page from the commands' own help. An option can also be set through the
variable named beside it. A refusal prints its cause and exits with 1; a wrong option exits with 2.
"""


def reference() -> str:
    return "\n".join([_INTRODUCTION, *_sections("haulspot", get_command(app))])


def _sections(name: str, command: Any) -> Iterator[str]:
    if hasattr(command, "commands"):
        for word, each in command.commands.items():
            yield from _sections(f"{name} {word}", each)
        return
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    usage = " ".join([name, *map(_value, arguments)])
    yield f"## `{usage}`\n"
    yield from (_paragraph(text) for text in cleandoc(command.help).split("\n\n"))
    if command.params:
        yield "| Parameter | Default | Variable | Meaning |\n|---|---|---|---|"
        yield "\n".join(map(_row, command.params)) + "\n"


def _paragraph(text: str) -> str:
    text = text.replace("\b\n", "").strip()
    if text.startswith("Example"):
        lines = [line.strip() for line in text.partition(":")[2].splitlines() if line.strip()]
        return "\n".join(["```sh", *lines, "```\n"])
    return text + "\n"


def _value(parameter: Any) -> str:
    shown: str = parameter.make_metavar(Context(get_command(app)))
    return shown.strip("[]<>{}")


def _row(parameter: Any) -> str:
    name = _value(parameter)
    if parameter.param_type_name == "option":
        name = parameter.opts[0] if parameter.is_flag else f"{parameter.opts[0]} {name}"
    default = parameter.default
    shown = "" if default is None or default is False else f"`{getattr(default, 'value', default)}`"
    meaning = parameter.help or ""
    variable = f"`{parameter.envvar}`" if parameter.envvar else ""
    cells = (f"`{name}`", "required" if parameter.required else shown, variable, meaning.strip())
    return "| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |"


if __name__ == "__main__":
    print(reference(), end="")
