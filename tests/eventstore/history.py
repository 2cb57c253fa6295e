"""Writes real histories, through the domain and the writer."""

from domain.decide import decide
from domain.places.commands import CreatePlaces
from eventstore.commits import Cause
from formats.wire.bodies import read_new_place
from tests.support.ahs import primary

START_MS = 1_800_000_000_000
CAUSE = Cause("control room", "HTTP", "POST /api/places", "Grüße, \"north\" \\ '%s' \0 🚚")


def create(*place_ids):
    return CreatePlaces(tuple(read_new_place(primary(each, way=each)) for each in place_ids))


def stage(writer, *place_ids, at_ms=None):
    at_ms = at_ms or START_MS + 10 * (writer.site.position + 1)
    writer.stage(decide(writer.site, create(*place_ids), at_ms), CAUSE)


def grow(writer, commits):
    """One place a commit, numbered as its position is, 10 ms apart."""
    for _ in range(commits):
        stage(writer, writer.site.position + 1)
    writer.persist()
    return writer
