from contextlib import closing

from hypothesis import given
from hypothesis import strategies as st

from domain.lastmile.events import PlaceOccupied
from domain.places.events import UseSuspected
from domain.site.site import Site
from projections.history_index import BLOCK, HistoryIndex, positions_with, subjects_of
from projections.views_file import connect

EVENTS = [
    *(PlaceOccupied(vehicle_id=v, last_mile_id=v, place_id=p) for v in "ab" for p in (1, 2)),
    *(UseSuspected(place_id=p) for p in (1, 2)),
]
SUBJECTS = sorted({"vehicle:unheard-of", *(each for e in EVENTS for each in subjects_of(e))})

at_edges = st.builds(lambda n, off: n * BLOCK + off, st.integers(1, 5), st.integers(-2, 2))
commits = st.dictionaries(at_edges, st.lists(st.sampled_from(EVENTS), min_size=1), min_size=10)
needs = st.lists(st.lists(st.sampled_from(SUBJECTS), min_size=1), min_size=1, max_size=3)


def indexed(log, written_at):
    index, site, db = HistoryIndex(), Site(), connect(":memory:")
    index.create(db)
    for site.position in sorted(log):
        for event in log[site.position]:
            for see in index.seers(type(event)):
                see(site, event)
        if site.position in written_at:
            index.write(db, site)
    index.write(db, site)
    return closing(db)


@given(commits, st.sets(at_edges))
def test_the_rows_do_not_depend_on_when_they_are_written(log, written_at):
    with indexed(log, written_at) as one, indexed(log, ()) as other:
        assert list(one.query("SELECT * FROM history")) == list(
            other.query("SELECT * FROM history")
        )


@given(commits, st.sets(at_edges), st.lists(st.tuples(needs, at_edges, at_edges), min_size=10))
def test_a_search_across_blocks_finds_what_reading_every_commit_finds(log, written_at, searches):
    about = {at: {each for e in events for each in subjects_of(e)} for at, events in log.items()}
    with indexed(log, written_at) as db:
        for wanted, *ends in searches:
            first, last = sorted(ends)
            matching = [at for at in sorted(log) if all(map(about[at].intersection, wanted))]
            expected = [at for at in matching if first <= at <= last]
            assert list(positions_with(db, wanted, first, last, newest_first=False)) == expected
            backwards = positions_with(db, wanted, first, last, newest_first=True)
            assert list(backwards) == expected[::-1]
