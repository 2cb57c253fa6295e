// The site at a past moment. While one moment loads, only the latest of those asked for is kept.

import { Site } from "./site.js";

export class Past {
  /** What is on show, and its time; null until the first moment has loaded. */
  site = null;
  time = null;
  /** A position, or a time as text; null for the present. */
  wanted = null;
  isLoading = false;

  constructor({ changed, failed }) {
    Object.assign(this, { changed, failed });
  }

  async show(at) {
    this.wanted = at;
    if (at === null) this.site = this.time = null;
    this.changed();
    if (this.isLoading) return;
    this.isLoading = true;
    while (this.wanted !== null && this.wanted !== this.site?.asked) await this.#load(this.wanted);
    this.isLoading = false;
    this.changed();
  }

  async #load(asked) {
    try {
      const site = Object.assign(await Site.load(asked), { asked });
      if (this.wanted === null) return;
      const time = typeof asked === "number" ? site.summary.Time : asked;
      [this.site, this.time] = [site, time ? Date.parse(time) : null];
    } catch (error) {
      if (this.wanted === asked) this.wanted = this.site?.asked ?? null;
      this.failed(error);
    }
    this.changed();
  }
}
