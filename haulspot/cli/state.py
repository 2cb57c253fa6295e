"""`haulspot state`."""

import json
import sys
from contextlib import closing

from haulspot.cli.options import At, Data, Database


def state(
    data: Data,
    at: At = None,
    database: Database = None,
) -> None:
    """Print the site as it is or was, as JSON.

    Places, trucks, zones and alerts are as the HTTP API gives them.

    Example: haulspot state --data site --at "yesterday 03:12"
    """
    from domain.times import iso
    from eventstore.location import Location
    from eventstore.read_only import readable
    from formats.typed_times import read_moment
    from projections.past import TimeTravel
    from projections.queries import whole_site
    from service.clock import now_ms

    moment = None if at is None else read_moment("at", at, now_ms())
    with (
        readable(Location(data, database)) as location,
        closing(TimeTravel(location, patient=True)) as past,
    ):
        head, _ = past.log.head()
        position, site = past.ask(moment or (head, None), head, whole_site)
    if moment and moment[1] is not None:
        print(f"At {iso(moment[1])} (UTC) the site stood at position {position}.", file=sys.stderr)
    print(json.dumps(site, indent=2))
