import asyncio
import json

from websockets.asyncio.server import serve

from haulspot.simulator.cache import PlaceCache
from haulspot.simulator.clock import Clock
from haulspot.simulator.endpoints import Endpoints
from haulspot.simulator.link import Link
from haulspot.simulator.messages import envelope, opened
from haulspot.simulator.mine import stable_id
from haulspot.simulator.radio import Channel, Radio
from tests.support.ahs import zone

TRUCK = {
    "EquipmentId": stable_id("HT001"),
    "HID": "HT001",
    "Type": "Hauler",
    "OEM": "Simulated",
    "Model": "HT90",
    "Autonomous": True,
    "Length": 9.5,
    "Width": 6.0,
}


def test_no_message_overtakes_another_when_a_channel_recovers():
    clock, arrived = Clock(), []
    channel = Channel(clock, lambda message: arrived.append((clock.now, message)))
    channel.delay_s = 30
    channel.put("first")
    clock.run_until(10)
    channel.delay_s = 0
    channel.put("second")
    clock.run_until(40)
    channel.put("third")
    assert arrived == [(30, "first"), (30, "second"), (40, "third")]


def test_a_ping_is_answered_no_sooner_than_a_message_would_be():
    connections = []

    async def service(socket):
        connections.append(socket)
        await socket.send(json.dumps(envelope("SpotServiceV1", {})))
        async for text in socket:
            if "PlaceCommandV1" in text:
                await socket.send(json.dumps(envelope("PlaceSummaryV1", {})))

    async def answered():
        async with serve(service, "127.0.0.1", 0) as server:
            url = f"http://127.0.0.1:{server.sockets[0].getsockname()[1]}"
            clock, link = Clock(), Link(Endpoints(url, 5), 2, None, PlaceCache(print), None)
            radio = Radio(clock, [link])
            await radio.exchange(link)
            await (await connections[0].ping())
            radio.downlink[link].delay_s, radio.uplink[link].delay_s = 20, 10
            pong, seen = await connections[0].ping(), []
            for moment in (0, 0, 29, 30):
                clock.run_until(moment)
                radio.expect_news()
                await radio.settle()
                seen.append(pong.done())
            await link.close()
        return seen

    assert asyncio.run(answered()) == [False, False, False, True]


def test_a_reconnect_loses_orders_in_flight_and_repeats_reports_in_order(server):
    """Each report is under an unknown id, which the service answers with a dismissal."""
    arrived, heard, findings = [], [], []
    names = {stable_id(name): name for name in ("seen", "doubted", "in flight", "new")}

    def name_of(message):
        return names[opened(message)[1]["LastMileId"]]

    def witness(what, message):
        if what == "acknowledged":
            arrived.append(name_of(message))

    class Truck:
        def overhear(self, message):
            pass

        def hear(self, message):
            heard.append(name_of(message))

    clock = Clock()
    link = Link(Endpoints(server.url, 5), 1, None, PlaceCache(findings.append), witness)
    link.fleet = {"AHSId": stable_id("AHS"), "Equipment": [TRUCK]}
    radio = Radio(clock, [link])
    radio.listeners[TRUCK["EquipmentId"]] = Truck()

    async def report(name):
        body = {"VehicleId": TRUCK["EquipmentId"], "LastMileId": stable_id(name)}
        radio.send(link, envelope("LastMileDispatchingQuitV1", body))
        await radio.settle()

    async def converse():
        radio.downlink[link].delay_s = 30
        await report("seen")
        await report("doubted")
        radio.uplink[link].delay_s = 30
        await report("in flight")
        radio.disconnect(link, repeats=1)
        await report("new")
        radio.reconnect(link)
        for moment in (30, 60):
            clock.run_until(moment)
            await radio.settle()
        await link.close()

    asyncio.run(converse())
    assert arrived == ["seen", "doubted", "doubted", "in flight", "new"]
    assert (heard, findings) == (["doubted", "in flight", "new"], [])


def test_a_slow_link_takes_in_bulk_traffic_as_its_pongs_get_through(server):
    heard = []

    class Truck:
        def overhear(self, message):
            pass

        def hear(self, message):
            heard.append((clock.now, opened(message)[0]))

    clock = Clock()
    link = Link(Endpoints(server.url, 5), 2, None, PlaceCache(print), None)
    trucks = [TRUCK | {"EquipmentId": stable_id(f"HT{n}"), "HID": f"HT{n}"} for n in range(40)]
    link.fleet = {"AHSId": stable_id("AHS"), "Equipment": trucks}
    radio = Radio(clock, [link])
    radio.listeners = {each["EquipmentId"]: Truck() for each in trucks}

    async def converse():
        await radio.exchange(link)
        radio.downlink[link].delay_s = 30
        server.post("/api/zones", zone())
        for moment in range(0, 30_000, 30):
            clock.run_until(moment)
            radio.expect_news()
            await radio.settle()
            if radio.is_quiet(link):
                break
        await link.close()

    asyncio.run(converse())
    times = [moment for moment, kind in heard if kind == "ActivateZoneRequestV1"]
    assert len(times) >= len(trucks)
    assert times[0] < times[len(trucks) - 1]
    assert link.reconnections == 0
