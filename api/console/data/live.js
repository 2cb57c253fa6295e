// Keeps a site up to date from the event stream, and knows when it has failed to.

import { Problem, documentOf, now, pause, request, setClockBy } from "./api.js";
import { Changes } from "./changes.js";
import { Site } from "./site.js";
import { listen } from "./stream.js";

/** Two heartbeats missed. */
const SILENT_MS = 4500;
/** A stream that is only slow may yet resume, which costs far less than loading the site again. */
const GIVE_UP_MS = 20000;
const BEHIND_MS = 5000;
const READY_EVERY_MS = 2000;
const RETRY_MS = 1000;
const ROUND_MS = 250;

export class Live {
  site = new Site();
  /** The last position that the stream has told of. */
  position = 0;
  /** How much of the history the service has read, while it is rebuilding that; or null. */
  historyPercent = null;
  #broken = null;
  #notReady = null;
  #heardAt = null;
  #loadMs = 0;
  #waiting = new Changes();
  #reading = null;
  /** {position, since}: a commit that the service is known to have, and the stream has yet to bring. */
  #owed = null;

  constructor({ changed, heard, reloaded, refused }) {
    Object.assign(this, { changed, heard, reloaded, refused });
  }

  get isLoaded() {
    return this.#heardAt !== null;
  }

  /** Why the site as held cannot be trusted, and the time up to which it could; or null. */
  get trouble() {
    const owed = this.#owed?.position > this.position ? this.#owed.since : null;
    const oldest = this.#reading?.since ?? this.#waiting.since ?? owed;
    const goodUntil = oldest ?? this.#heardAt;
    const since = goodUntil && now() - (Date.now() - goodUntil);
    if (this.#broken) return { title: "Connection lost", detail: this.#broken, since };
    if (!this.isLoaded) return null;
    if (Date.now() - this.#heardAt > SILENT_MS) {
      return { title: "Connection lost", detail: "The service has gone silent.", since };
    }
    if (this.#notReady) return { title: "Not dispatching", detail: this.#notReady, since: null };
    if (oldest && Date.now() - oldest > BEHIND_MS) {
      return { title: "Falling behind", detail: "The service is slow to answer.", since };
    }
    return null;
  }

  /** Records why the service can't be followed, or with null that it may be tried afresh. */
  breakOff(reason) {
    this.#broken = reason;
    this.changed();
  }

  async run() {
    for (;;) {
      const stop = new AbortController();
      try {
        await this.#follow(stop.signal);
        this.breakOff("Trying to connect again.");
      } catch (error) {
        if (error.status === undefined) reportError(error);
        if (error.status === 401) return this.refused();
        this.breakOff(error.message);
      }
      stop.abort();
      // Each try loads the whole site, which a service in trouble should not be kept busy with.
      await pause(Math.min(GIVE_UP_MS, Math.max(RETRY_MS, 4 * this.#loadMs)));
    }
  }

  /** Starts from nothing each time: what answers now may have been restored, or be another site. */
  async #follow(signal) {
    const began = Date.now();
    this.#loadMs = 0;
    const [site] = await Promise.all([Site.load(), this.#askIfReady()]);
    // Only a try that got nothing from the stream needs the longer rest; `#hear` clears it.
    this.#loadMs = Date.now() - began;
    [this.site, this.position] = [site, site.summary.Position];
    [this.#waiting, this.#reading, this.#owed] = [new Changes(), null, null];
    this.reloaded();
    const stream = listen({ after: this.position }, signal, (events) => this.#hear(events));
    const fleets = this.#watchFleets(site, signal);
    await Promise.race([stream, this.#catchUp(site, signal), this.#watch(signal), fleets]);
  }

  #hear(events) {
    const news = events.length || this.#broken || !this.isLoaded;
    [this.#heardAt, this.#broken, this.#loadMs] = [Date.now(), null, 0];
    for (const event of events) {
      this.position = event.Position;
      this.#waiting.note(event);
      this.heard(event);
    }
    if (news) this.changed();
  }

  async #catchUp(site, signal) {
    while (!signal.aborted) {
      const began = Date.now();
      if (this.#waiting.since) {
        [this.#reading, this.#waiting] = [this.#waiting, new Changes()];
        await this.#reading.readInto(site);
        if (signal.aborted) return;
        this.#reading = null;
        this.changed();
      }
      // Every console's reads share one worker, so a slow round earns it a longer rest.
      await pause(Math.min(1500, Math.max(ROUND_MS, Date.now() - began)));
    }
  }

  async #watch(signal) {
    const began = Date.now();
    while (!signal.aborted && Date.now() - Math.max(began, this.#heardAt) < GIVE_UP_MS) {
      await pause(READY_EVERY_MS);
      if (!signal.aborted) await this.#askIfReady();
    }
  }

  /** A connection that comes or goes is no event. */
  async #watchFleets(site, signal) {
    while (!signal.aborted) {
      await pause(READY_EVERY_MS);
      if (!signal.aborted && !document.hidden) await site.readFleets();
    }
  }

  async #askIfReady() {
    try {
      const response = await request("readyz", {}, { signal: AbortSignal.timeout(GIVE_UP_MS) });
      setClockBy(response);
      const { ReadModels, Position, HistoryPercent } = await documentOf(response);
      const wasFilling = this.historyPercent !== null;
      this.historyPercent = HistoryPercent < 100 ? HistoryPercent : null;
      if (wasFilling && this.historyPercent === null) this.reloaded();
      // Heartbeats go on even when the events behind them are held up.
      if (!(this.#owed?.position > this.position))
        this.#owed = { position: Position, since: Date.now() };
      if (ReadModels !== "OK")
        throw new Problem(500, `The read models have stopped: ${ReadModels}`);
      this.#notReady = null;
    } catch (error) {
      if (error.status !== 503) throw error;
      this.#notReady = error.message;
    }
  }
}
