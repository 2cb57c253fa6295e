// Where trucks last said that they were. Positions are not events, so they are asked for.

import { get, pause } from "./api.js";
import { toGround } from "./ground.js";

const OLD_S = 10;
const BIG_FLEET = 100;

const calm = matchMedia("(prefers-reduced-motion: reduce)");

export class Positions {
  #fixes = new Map();
  #readAt = 0;
  #glideMs = 0;

  async run(isWanted, changed) {
    for (;;) {
      if (isWanted() && !document.hidden) {
        // A failure needs no word of its own: the positions held grow old, and are shown so.
        const found = await get("api/positions").catch(() => null);
        if (found) this.#take(found.Items);
        changed();
      }
      await pause(this.#fixes.size && this.#fixes.size < BIG_FLEET ? 500 : 1000);
    }
  }

  #take(items) {
    const gapMs = Date.now() - this.#readAt;
    const fixes = new Map();
    let moved = false;
    for (const item of items) {
      const to = {
        ...toGround(item.Longitude, item.Latitude),
        heading: (item.Heading * Math.PI) / 180,
      };
      const from = this.of(item.EquipmentId) ?? to;
      moved ||= from.x !== to.x || from.y !== to.y;
      fixes.set(item.EquipmentId, { from, to, speed: item.Speed, age: item.AgeSeconds });
    }
    this.#glideMs = moved && gapMs < 2500 && !calm.matches ? gapMs : 0;
    [this.#fixes, this.#readAt] = [fixes, Date.now()];
  }

  get areGliding() {
    return Date.now() - this.#readAt < this.#glideMs;
  }

  /** A truck glides up to its last reported position, and is never guessed to be beyond it. */
  of(id) {
    const fix = this.#fixes.get(id);
    if (!fix) return null;
    const { from, to, speed } = fix;
    const sinceMs = Date.now() - this.#readAt;
    const left = this.areGliding ? 1 - sinceMs / this.#glideMs : 0;
    const turn = Math.atan2(
      Math.sin(from.heading - to.heading),
      Math.cos(from.heading - to.heading),
    );
    const age = fix.age + sinceMs / 1000;
    return {
      x: to.x + (from.x - to.x) * left,
      y: to.y + (from.y - to.y) * left,
      heading: to.heading + turn * left,
      speed,
      age,
      isOld: age > OLD_S,
    };
  }
}
