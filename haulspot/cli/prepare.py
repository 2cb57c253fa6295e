"""`haulspot prepare`."""

from haulspot.cli.options import Data, Database
from service.settings import DEFAULTS


def prepare(data: Data, database: Database = None) -> None:
    """Get an upgrade ready while the earlier release still serves.

    It makes this release's snapshots and read models, which its next `haulspot serve` takes up.
    Run it again to add later commits.

    Example: haulspot prepare --data site
    """
    from rich.console import Console
    from rich.progress import Progress

    from eventstore.location import Location
    from projections import prepare as derived

    location = Location(data, database)
    with location.open_log() as log, Progress(console=Console(stderr=True)) as bar:
        task = bar.add_task("Preparing", total=log.head()[0])
        head = derived.prepare(
            location, log, DEFAULTS.snapshot_every, lambda at: bar.update(task, completed=at)
        )
        bar.update(task, total=head, completed=head)
    print(f"Prepared up to position {head}. Restart the service with this release.")
