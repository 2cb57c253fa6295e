// The site at a past moment. While one moment loads, only the latest of those asked for is kept.

import { get, now, pause } from "./api.js";
import { roadsAt } from "./past-roads.js";
import { Site } from "./site.js";

const FRAME_MS = 250;
/** A frame that took longer, as in a hidden tab, skips no more of the past than this would. */
const LONGEST_FRAME_MS = 2000;

/** Null for position 0. Nothing is known of a time that is yet to come, so it stands for now. */
function timeOf(asked, { Time }) {
  const committed = Time && Date.parse(Time);
  if (typeof asked === "number") return committed;
  return Math.min(Date.parse(asked), Math.max(now(), committed));
}

export class Past {
  /** What is on show, and its time; null until the first moment has loaded. */
  site = null;
  time = null;
  /** A position, or a time as text; null for the present. */
  wanted = null;
  isLoading = false;
  /** Seconds of the past to each second of playing. */
  speed = 10;
  #run = null;
  #loaded = null;

  constructor({ changed, failed }) {
    Object.assign(this, { changed, failed });
  }

  get isPlaying() {
    return this.#run !== null;
  }

  /** Choosing a moment pauses the playing. */
  show(at) {
    this.#run = null;
    return this.#show(at);
  }

  pause() {
    this.#run = null;
    this.changed();
  }

  /** Forward from the moment on show, until it is paused, fails or reaches the present. */
  async play() {
    const run = (this.#run = {});
    this.changed();
    await this.#loaded;
    // Before the first event there is nothing to play.
    if (this.#run === run && this.site?.at === 0) await this.#show(1);
    let frameAt = performance.now();
    while (this.#run === run && this.time !== null) {
      await pause(frameAt + FRAME_MS - performance.now());
      if (this.#run !== run) return;
      const passed = Math.min(performance.now() - frameAt, LONGEST_FRAME_MS);
      frameAt = performance.now();
      const time = this.time + passed * this.speed;
      await this.#show(time < now() ? new Date(time).toISOString() : null);
    }
    if (this.#run === run) this.pause();
  }

  #show(at) {
    this.wanted = at;
    if (at === null) this.site = this.time = null;
    this.changed();
    if (!this.isLoading) this.#loaded = this.#catchUp();
    return this.#loaded;
  }

  async #catchUp() {
    this.isLoading = true;
    while (this.wanted !== null && this.wanted !== this.site?.asked) await this.#load(this.wanted);
    this.isLoading = false;
    this.changed();
  }

  async #load(asked) {
    try {
      const site = await this.#siteAt(asked);
      if (this.wanted === null) return;
      [this.site, this.time] = [Object.assign(site, { asked }), timeOf(asked, site.summary)];
    } catch (error) {
      if (this.wanted === asked) this.wanted = this.site?.asked ?? null;
      this.#run = null;
      this.failed(error);
    }
    this.changed();
  }

  /** Between two commits only the time moves on, so nothing more is read. */
  async #siteAt(asked) {
    const shown = this.site;
    const summary = await get("api/site", { at: asked });
    if (summary.Position === shown?.at) return shown;
    const [site, roads] = await Promise.all([Site.load(summary.Position), roadsAt(summary)]);
    return Object.assign(site, { roads });
  }
}
