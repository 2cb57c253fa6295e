"""Whatever passes whatever, a client ends with the right places and understands every grant."""

import asyncio
import random

import pytest

from domain.rules.notices import ActivateZoneNotice, GrantNotice
from formats.wire.cache import Creations, Delta, Download
from formats.wire.outbound import Envelope, Outgoing
from service.links import Link


def said(*words, notice=None):
    return Outgoing(words, notice)


class Import(Creations):
    def of(self, key):
        return Delta(lambda: said("created", key), created=(key,))


class Site:
    """Places with a count of changes each, and what they cause on one link."""

    def __init__(self, link, rng):
        self.link, self.rng, self.places, self.made = link, rng, {}, 0
        self.told = {truck: [] for truck in "ABC"}

    def step(self):
        steps = [self.change] * 4 + [self.tell] * 4 + [self.ask, self.replace, self.greet]
        self.rng.choice(steps)()

    def deltas(self):
        deltas = []
        if self.rng.random() < 0.2:
            keys = range(self.made + 1, self.made + 40)
            self.places, self.made = self.places | dict.fromkeys(keys, 0), keys[-1]
            deltas.append(Import(Envelope(0), dict.fromkeys(keys)))
        for _ in range(self.rng.choice([1, 2, 40])):
            key = self.rng.choice([*self.places, *[0] * 5])
            if not key:
                key = self.made = self.made + 1
                self.places[key] = 0
                deltas.append(Delta(lambda key=key: said("created", key), created=(key,)))
            elif self.rng.random() < 0.1:
                del self.places[key]
                deltas.append(Delta(lambda key=key: said("deleted", key), deleted=(key,)))
            else:
                self.places[key] += 1
                deltas.append(Delta(lambda k=key, n=self.places[key]: said("updated", k, n)))
        return deltas

    def download(self, *opening):
        async def pages(places):
            yield said("page", True, dict(places[::2]))
            yield said("page", False, dict(places[1::2]))

        return Download(opening, pages(list(self.places.items())))

    def change(self):
        self.link.push(self.deltas())

    def replace(self):
        deltas = self.deltas()
        self.link.push_instead(self.download(), deltas, lambda: [said("greeting")])

    def greet(self):
        if self.rng.random() < 0.2:
            self.link.push_greeting(self.download(said("greeting")))

    def ask(self):
        counts = {truck: len(told) for truck, told in self.told.items()}
        self.link.push_answer(Download([said("summary", dict(self.places), counts)]))

    def tell(self):
        truck = self.rng.choice("ABC")
        needs = [max(self.places)] if self.places and self.rng.random() < 0.5 else []
        notice = GrantNotice(truck) if needs else ActivateZoneNotice(truck, "zone")
        self.told[truck].append(len(self.told[truck]))
        self.link.push(
            [said("told", truck, self.told[truck][-1], needs, notice=notice)], {truck: needs}
        )


class Client:
    def __init__(self, site):
        self.site, self.places, self.ever = site, {}, set()
        self.told = {truck: [] for truck in "ABC"}

    def hear(self, kind, *words):
        if kind == "created":
            assert words[0] not in self.places
            self.places[words[0]] = 0
        elif kind == "updated":
            assert self.places[words[0]] + 1 == words[1]
            self.places[words[0]] += 1
        elif kind == "deleted":
            del self.places[words[0]]
        elif kind == "page":
            self.places = ({} if words[0] else self.places) | words[1]
        elif kind == "summary":
            assert self.places == words[0]
            assert all(len(self.told[truck]) >= count for truck, count in words[1].items())
        elif kind == "told":
            self.told[words[0]].append(words[1])
            assert all(key in self.ever or key not in self.site.places for key in words[2])
        self.ever.update(self.places)


@pytest.mark.parametrize("ordinary_batch", [0, 32])
def test_in_any_interleaving(ordinary_batch, monkeypatch):
    monkeypatch.setattr("service.links.MAX_BACKLOG_BYTES", 1 << 40)
    monkeypatch.setattr(Link, "_note", lambda self, message: 1)

    async def run(rng):
        link = Link(1, proves_delivery=False)
        link.ordinary_batch, link.credit = ordinary_batch, 0
        client = Client(site := Site(link, rng))

        async def read():
            async for message in link.outgoing_with_pauses():
                if message:
                    client.hear(*message.parts)
                if rng.random() < 0.2:
                    await asyncio.sleep(0)

        reading = asyncio.create_task(read())
        for _ in range(60):
            site.step()
            link.allow(rng.choice([0, 0, 1, 20]))
            for _ in range(rng.choice([0, 0, 1, 5])):
                await asyncio.sleep(0)
        link.close("Gone")
        await reading
        assert (client.places, client.told, link.backlog_bytes) == (site.places, site.told, 0)

    async def run_all():
        for seed in range(150):
            await run(random.Random(seed))

    asyncio.run(run_all())
