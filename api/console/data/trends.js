// Waits, use and the times of alerts, over the span that the charts and the slider show.

import { get, now, pause } from "./api.js";

const MOST_BARS = 40;
const BAR_SECONDS = [5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21600, 43200, 86400];
const LEAST_SPAN_MS = 60000;

const iso = (ms) => new Date(ms).toISOString();

export class Trends {
  /** {site, series, since, until, barMs, readAt}, or null. */
  stats = null;
  fault = null;
  alertTimes = [];
  #seconds = 3600;
  #began = null;
  #dueAt = 0;
  #tookMs = 0;

  constructor(changed) {
    this.changed = changed;
  }

  /** It reaches back no further than the log does. */
  get span() {
    const until = now();
    const since = Math.max(this.#began ?? until, until - this.#seconds * 1000);
    return { since: Math.min(since, until - LEAST_SPAN_MS), until };
  }

  choose(seconds) {
    [this.#seconds, this.#dueAt] = [seconds, 0];
  }

  async run(isWanted) {
    for (;;) {
      if (isWanted() && !document.hidden && Date.now() >= this.#dueAt) await this.#refresh();
      await pause(250);
    }
  }

  async #refresh() {
    const [began, seconds] = [Date.now(), this.#seconds];
    try {
      await this.#read();
      this.fault = null;
    } catch (error) {
      [this.stats, this.fault] = [null, error.message];
    }
    // No more often than a bar can change much, and seldom where the answer is costly.
    const costMs = Math.min(this.#tookMs, Date.now() - began);
    const rest = Math.max(5000, Math.min(60000, (this.stats?.barMs ?? 0) / 4), 40 * costMs);
    this.#tookMs = Date.now() - began;
    if (seconds === this.#seconds) this.#dueAt = Date.now() + Math.min(rest, 300000);
    this.changed();
  }

  async #read() {
    const [first] = (await get("api/events", { limit: 1 })).Items;
    this.#began = first ? Date.parse(first.Time) : null;
    const { span } = this;
    const least = (span.until - span.since) / 1000 / MOST_BARS;
    const barMs =
      1000 * (BAR_SECONDS.find((each) => each >= least) ?? Math.ceil(least / 86400) * 86400);
    // Bars begin on round times, so that they keep their heights from one reading to the next.
    const since = Math.floor(span.since / barMs) * barMs;
    const until = Math.ceil(span.until / barMs) * barMs;
    const raised = await get("api/events", {
      type: "AlertRaised",
      since: iso(since),
      order: "desc",
      limit: 200,
    });
    this.alertTimes = raised.Items.map((event) => Date.parse(event.Time));
    const params = { since: iso(since), until: iso(until), buckets: (until - since) / barMs };
    const { Site, Series } = await get("api/stats", { ...params, detail: false });
    this.stats = { site: Site, series: Series, since, until, barMs, readAt: span.until };
  }
}
