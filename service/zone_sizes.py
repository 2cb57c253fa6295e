"""Warning of zones that would make a sync too large. A sync carries them all in one message."""

from collections.abc import Sequence

from domain.site.site import Site
from domain.zones.specs import ZoneSpec
from formats.wire.jsontext import MAX_MESSAGE_BYTES
from formats.wire.outbound import dumps

_AROUND_THE_ZONES = 512


def lasting_zones(site: Site) -> list[ZoneSpec]:
    """Those that a sync will carry, once all that are pending are active."""
    return [zone.spec for zone in site.zones.values() if zone.state != "PendingDelete"]


class ZoneSizes:
    """It remembers each zone's size, since a zone never changes under its id."""

    def __init__(self) -> None:
        self._bytes: dict[str, int] = {}

    def warnings(self, zones: Sequence[ZoneSpec], broker_limit: int | None) -> list[str]:
        self._bytes = sizes = {
            zone.zone_id: self._bytes.get(zone.zone_id) or len(dumps(zone.feature()).encode()) + 1
            for zone in zones
        }
        size = _AROUND_THE_ZONES + sum(sizes.values())
        if zones and broker_limit is not None and size > broker_limit:
            beyond = f"the MQTT broker takes {broker_limit:,}, so a truck that needs one is stopped"
        elif size > MAX_MESSAGE_BYTES:
            beyond = f"an AHS may refuse a message of more than {MAX_MESSAGE_BYTES:,}"
        else:
            return []
        largest = max(zones, key=lambda zone: sizes[zone.zone_id])
        return [
            f"a sync of all the zones would have about {size:,} bytes, and {beyond}; "
            f"simplify or delete zones, of which the largest is {largest.name}"
        ]
