"""Which messages share a write, and which are withheld once the lead is lost."""

import asyncio

import pytest

from api.transports.websocket import _Sizes, _write
from api.transports.websocket_protocol import BEFORE, ON_PONG, ONLY_IF
from domain.rules.notices import GrantNotice, TaskStartNotice
from eventstore.location import Location
from formats.wire.cache import Delta
from formats.wire.outbound import Outgoing
from service.links import Link


def order(text, notice=GrantNotice):
    return Outgoing((text,), notice(text))


def delta(text):
    return Delta(lambda: Outgoing((text,)))


@pytest.fixture
def writes_of(tmp_path):
    """For a batch, the texts of each write, with `ping` if one follows."""
    location = Location(tmp_path)

    async def run(batch, loses_lead):
        link, writes = Link(1, proves_delivery=True), []

        class Socket:
            async def send(self, message):
                if not message[ONLY_IF]():
                    return
                writes.append(
                    [*message[BEFORE], message["text"], *["ping"] * bool(message[ON_PONG])]
                )
                if loses_lead:
                    location.events_path.unlink(missing_ok=True)

        with location.open_log(writable=True) as log:
            link.push(batch)
            writing = asyncio.create_task(_write(Socket(), link, log, _Sizes(None, link)))
            await asyncio.sleep(0)
            before_closing = list(writes)
            link.close("Gone")
            await writing
        assert writes == before_closing, "Something was left waiting for a later message."
        return writes, link.closed.result()

    return lambda *batch, loses_lead=False: asyncio.run(run(batch, loses_lead))


def test_the_last_order_waits_for_no_change_to_a_place(writes_of):
    writes, _ = writes_of(order("a"), delta("b"), order("c"), delta("d"), delta("e"))
    assert writes == [["a", "b", "c"], ["d", "e"]]


def test_a_ping_comes_straight_after_the_message_that_it_is_to_prove(writes_of):
    writes, _ = writes_of(order("a"), order("b", TaskStartNotice), order("c"))
    assert writes == [["a", "b", "ping"], ["c"]]


def test_orders_that_were_gathered_are_not_written_once_the_lead_is_lost(writes_of):
    first = order("a", TaskStartNotice)
    refusal = Outgoing(("no",))
    found = writes_of(first, refusal, order("b"), delta("c"), order("d"), loses_lead=True)
    assert found == ([["a", "ping"], ["no"]], "Unavailable")
