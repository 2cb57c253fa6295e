"""How site-wide events change the site."""

from domain.site.events import (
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


def confirmed(site: Site, event: SiteConfirmed) -> None:
    site.confirmed = True


def receipt_issued(site: Site, event: ReceiptIssued) -> None:
    site.receipts[event.key] = site.position
    if len(site.receipts) > RECEIPTS_KEPT:
        del site.receipts[next(iter(site.receipts))]
