"""How events about the whole site, and its map, change it."""

from domain.map.events import MapGeoreferenced, MapSaved, MineGridDefined, WaysDescribed
from domain.site.events import (
    CommitsLost,
    ReceiptIssued,
    SiteConfigured,
    SiteConfirmed,
    SiteRestored,
)
from domain.site.site import Site

RECEIPTS_KEPT = 10_000


def configured(site: Site, event: SiteConfigured) -> None:
    site.clearance_m, site.silence_s = event.clearance_m, event.silence_s
    site.index.ground.set_clearance(event.clearance_m)


def restored(site: Site, event: SiteRestored) -> None:
    site.confirmed = False


def commits_lost(site: Site, event: CommitsLost) -> None:
    site.confirmed = False
    site.losses.add(event.loss.mark)


def confirmed(site: Site, event: SiteConfirmed) -> None:
    site.confirmed, site.confirmed_at = True, (site.latest_ms, site.position)


def receipt_issued(site: Site, event: ReceiptIssued) -> None:
    site.receipts[event.key] = site.position
    if len(site.receipts) > RECEIPTS_KEPT:
        del site.receipts[next(iter(site.receipts))]


def map_saved(site: Site, event: MapSaved) -> None:
    site.map.follow(event)
    site.map.position = site.position


def ways_described(site: Site, event: WaysDescribed) -> None:
    site.map.describe(event)


def map_georeferenced(site: Site, event: MapGeoreferenced) -> None:
    site.map.georeference, site.map.position = event.georeference, site.position


def mine_grid_defined(site: Site, event: MineGridDefined) -> None:
    site.map.control_points = event.control_points
