"""Runs the commands of the manual's pages, in order, and compares what they print."""

from contextlib import ExitStack

import pytest

from tests.docs.reader import Reader, blocks_of, pattern_of


@pytest.fixture
def reader(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with ExitStack() as servers:
        yield Reader(cli, tmp_path, servers)


@pytest.mark.parametrize(("page", "least"), [("docs/tutorial.md", 16), ("docs/site-setup.md", 9)])
def test_a_walk_through_shows_all_that_is_printed(page, least, reader):
    blocks = blocks_of(page)
    assert len(blocks) >= least
    for block in blocks:
        printed = reader.type(block)
        assert pattern_of(block.shown).fullmatch(printed), f"{block.typed}\n{printed}"


@pytest.mark.usefixtures("site")
@pytest.mark.parametrize("page", ["docs/audit.md", "docs/recovery.md"])
def test_every_command_succeeds_and_prints_what_is_shown(page, reader):
    blocks = blocks_of(page)
    assert len(blocks) > 4
    for block in blocks:
        printed = reader.type(block)
        assert pattern_of(block.shown).search(printed), f"{block.typed}\n{printed}"


@pytest.mark.usefixtures("site")
def test_the_readme_shows_a_real_answer(reader):
    (block,) = [block for block in blocks_of("README.md") if block.shown]
    assert reader.type(block) == block.shown


@pytest.mark.parametrize(
    ("shown", "printed", "fits"),
    [
        ('{"a":1,\n "b":…}', '{"a":1,"b":22}\n', True),
        ("spot 2", "spot 3\n", False),
        ("one …", "one message\nand another\n", False),
        ("", "a message\n", False),
    ],
)
def test_a_page_cannot_hide_a_line(shown, printed, fits):
    assert bool(pattern_of(shown).fullmatch(printed)) is fits
