"""A site moves between the two databases with its head hash."""

from eventstore.backup import back_up, restore
from eventstore.location import Location
from eventstore.writer import Writer
from projections.rebuild import discard_derived
from tests.eventstore.history import grow, stage
from tests.support.postgres import shared_cluster


def test_a_site_moves_to_the_other_database_and_goes_on(location, log, writer, tmp_path):
    stage(writer, *range(1000, 4000))
    grow(writer, 30)
    log.set_meta("note", "comes along")
    other_url = None if location.database_url else shared_cluster().new_site()
    other = Location(tmp_path / "other", other_url)

    assert back_up(log, location.snapshots, tmp_path / "backup.db") == log.head()
    assert restore(tmp_path / "backup.db", other, discard_derived)[:2] == log.head()

    with other.open_log(writable=True) as moved:
        assert list(moved.commits()) == list(log.commits())
        assert moved.meta()["note"] == "comes along"
        heir = Writer(moved, other.snapshots)
        assert (heir.site, heir.just_restored) == (writer.site, True)
        grow(heir, 1)
        grow(writer, 1)
        assert moved.head() == log.head()
