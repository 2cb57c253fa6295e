"""How site-wide events change the site."""

from domain.registry import evolves
from domain.site.events import (
    InputRefused,
    ReceiptIssued,
    SiteConfigured,
    SiteConfirmed,
    SiteRestored,
)
from domain.site.site import Site

RECEIPTS_KEPT = 10_000


@evolves(SiteConfigured)
def _configured(site: Site, event: SiteConfigured) -> None:
    site.clearance_m, site.silence_s = event.clearance_m, event.silence_s
    site.index.ground.set_clearance(event.clearance_m)


@evolves(SiteRestored)
def _restored(site: Site, event: SiteRestored) -> None:
    site.confirmed = False


@evolves(SiteConfirmed)
def _confirmed(site: Site, event: SiteConfirmed) -> None:
    site.confirmed = True


@evolves(InputRefused)
def _refused(site: Site, event: InputRefused) -> None:
    """A refusal is on record and changes nothing."""


@evolves(ReceiptIssued)
def _receipt_issued(site: Site, event: ReceiptIssued) -> None:
    site.receipts[event.key] = site.position
    if len(site.receipts) > RECEIPTS_KEPT:
        del site.receipts[next(iter(site.receipts))]
