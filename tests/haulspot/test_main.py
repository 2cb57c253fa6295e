"""What every command shares: its help, and output that cannot be written."""

import os
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

from tests.support.service import ROOT

BUFFERED = {name: value for name, value in os.environ.items() if name != "PYTHONUNBUFFERED"}


def start(*arguments, stdout):
    command = [sys.executable, "-m", "haulspot", *map(str, arguments)]
    pipes = {"stdin": subprocess.DEVNULL, "stdout": stdout, "stderr": subprocess.PIPE}
    return subprocess.Popen(command, text=True, cwd=ROOT, env=BUFFERED, **pipes)


@pytest.mark.parametrize("group", [(), ("map",), ("token",)])
def test_a_list_of_commands_cuts_no_summary_short(cli, monkeypatch, group):
    monkeypatch.setenv("COLUMNS", "80")
    listed = cli(*group, "-h").out.split("Commands:\n")[1].splitlines()
    assert listed
    assert [line for line in listed if line.endswith("...")] == []


def test_output_that_nobody_reads_ends_a_command_quietly():
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer, "w") as pipe, start("--version", stdout=pipe) as command:
        assert (command.stderr.read(), command.wait()) == ("", 1)


def test_output_to_a_full_disk_is_told_in_words():
    with Path("/dev/full").open("w") as full, start("--version", stdout=full) as command:
        assert command.stderr.read() == "haulspot: No space left on device.\n"
        assert command.wait() == 1


def test_a_conformance_run_stops_when_its_reader_goes_and_still_writes_its_files(tmp_path):
    options = "--simulate", 1, "--junit", tmp_path / "out.xml"
    with start("conform", *options, stdout=subprocess.PIPE) as command:
        assert any("Waiting for the AHS" in line for line in command.stdout)
        command.stdout.close()
        assert (command.stderr.read(), command.wait()) == ("", 1)
    assert ElementTree.parse(tmp_path / "out.xml").find(".//testcase") is not None
