"""Prometheus metrics. They are read from the service when scraped, so dispatch pays for few."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from itertools import accumulate
from typing import get_args

from prometheus_client import CollectorRegistry, ProcessCollector
from prometheus_client.core import (
    CounterMetricFamily,
    GaugeMetricFamily,
    HistogramMetricFamily,
    Metric,
)
from prometheus_client.registry import Collector

from api.transports.webhooks import Webhooks
from domain.alerts.alert import AlertKind
from projections.catalogue import READ_MODELS
from service.service import Service

_BOUNDS_S = (0.0001, 0.00025, 0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1, 5)
_TRANSPORTS = ("WebSocket", "Webhook", "MQTT")


class Metrics(Collector):
    def __init__(
        self, service: Service, webhooks: Webhooks, broker_connected: Callable[[], bool] | None
    ) -> None:
        self.registry = CollectorRegistry()
        self._service = service
        self._webhooks = webhooks
        self._broker_connected = broker_connected
        self._batches = [0] * (len(_BOUNDS_S) + 1)
        self._seconds = 0.0
        self._steps = 0
        service.dispatcher.on_batch = self._observe
        self.registry.register(self)
        ProcessCollector(registry=self.registry)

    def collect(self) -> Iterator[Metric]:
        yield from self._dispatch()
        yield from self._wire()
        dispatcher = self._service.dispatcher
        if dispatcher.trouble is None:
            site = dispatcher.site
            alerts = Counter(dict.fromkeys(get_args(AlertKind), 0))
            alerts.update(alert.kind for alert in site.alerts.values())
            yield _gauges("open_alerts", "Alerts that are open.", "kind", alerts)
            yield _gauge("last_miles", "Last miles that are live.", len(site.last_miles))

    def _observe(self, steps: int, seconds: float) -> None:
        # Not the library's Histogram, whose locks would stand between a commit and its grant.
        self._batches[bisect_left(_BOUNDS_S, seconds)] += 1
        self._seconds += seconds
        self._steps += steps

    def _dispatch(self) -> Iterator[Metric]:
        service, dispatcher = self._service, self._service.dispatcher
        yield HistogramMetricFamily(
            "haulspot_decision_seconds",
            "From the first command of a batch being queued until all are decided and on disk.",
            list(zip([*map(str, _BOUNDS_S), "+Inf"], accumulate(self._batches), strict=True)),
            self._seconds,
        )
        yield CounterMetricFamily("haulspot_steps", "Steps run in those batches.", self._steps)
        yield _gauge("leader", "1 while this node dispatches.", service.leads)
        yield _gauge("position", "The last commit that this node knows of.", service.position)
        lag = service.position - service.projected
        yield _gauge("projection_lag_commits", "Commits not yet in the read models.", lag)
        stopped = service.views_trouble is not None
        yield _gauge("projection_stopped", "1 while the read models are failing.", stopped)
        if (filling := service.filling) is not None:
            to_fill = {
                m.name: service.projected - filling.get(m.name, service.projected)
                for m in READ_MODELS
            }
            yield _gauges("read_model_backlog_commits", "Still to be filled in.", "model", to_fill)
        yield _gauge("command_queue_depth", "Steps waiting for their turn.", dispatcher.waiting)

    def _wire(self) -> Iterator[Metric]:
        traffic, webhooks = self._service.traffic, self._webhooks
        links, backlog = Counter(dict.fromkeys(_TRANSPORTS, 0)), dict.fromkeys(_TRANSPORTS, 0)
        for link in self._service.dispatcher.hub.links:
            links[link.transport] += 1
            backlog[link.transport] = backlog.get(link.transport, 0) + link.backlog_bytes
        yield _gauges("connections", "Open conversations.", "transport", links)
        yield _gauges("outgoing_queue_bytes", "Waiting to be sent.", "transport", backlog)
        yield _counters("messages_received", "Readable messages.", "type", traffic.received)
        yield _counters("messages_refused", "Messages refused.", "reason", traffic.refused)
        yield _counters("access_denied", "Requests turned away.", "reason", traffic.denied)
        yield _counters("webhook_posts", "Attempts to post a message.", "outcome", webhooks.posts)
        undelivered = CounterMetricFamily(
            "haulspot_messages_undelivered",
            "Messages that did not get through.",
            labels=["fleet", "reason"],
        )
        for labels, count in self._service.dispatcher.hub.undelivered.items():
            undelivered.add_metric(labels, count)
        yield undelivered
        up = {ahs_id: each.fault is None for ahs_id, each in webhooks.running.items()}
        yield _gauges("webhook_up", "0 if the latest post failed.", "fleet", up)
        if self._broker_connected:
            yield _gauge("mqtt_connected", "1 while on the broker.", self._broker_connected())


def _gauge(name: str, text: str, value: float) -> Metric:
    return GaugeMetricFamily(f"haulspot_{name}", text, value)


def _gauges(name: str, text: str, label: str, values: Mapping[str, float]) -> Metric:
    return _filled(GaugeMetricFamily(f"haulspot_{name}", text, labels=[label]), values)


def _counters(name: str, text: str, label: str, values: Mapping[str, float]) -> Metric:
    return _filled(CounterMetricFamily(f"haulspot_{name}", text, labels=[label]), values)


def _filled(family: GaugeMetricFamily | CounterMetricFamily, values: Mapping[str, float]) -> Metric:
    for key, value in values.items():
        family.add_metric([key], value)
    return family
