// Outlines whose corners are added, moved and removed by pointer or by keyboard.

import { distance, nearest } from "../data/ground.js";
import { palette } from "../map/palette.js";
import { GRIP_PX, paintGrip, paintRings } from "./paint.js";
import { foot } from "./surroundings.js";

export class Corners {
  /** The corner that has been picked up, which the next pick puts down. */
  #held = null;
  #added = [];

  /** With `areClosed`, a new corner splits the nearest side. Otherwise it follows the last. */
  constructor(rings, areClosed) {
    Object.assign(this, { rings, areClosed });
  }

  #at(point, scale) {
    return nearest(this.rings.flat(), point, GRIP_PX / scale);
  }

  grip(point, scale) {
    const corner = this.#at(point, scale);
    return corner && { move: (to) => Object.assign(corner, to, { hasMoved: true }) };
  }

  pick(point, scale) {
    const [held, corner] = [this.#held, this.#at(point, scale)];
    this.#held = held ? null : corner;
    if (held && held !== corner) Object.assign(held, point, { hasMoved: true });
    if (!held && !corner) this.#add({ ...point, hasMoved: true });
  }

  #add(corner) {
    this.#added.push(corner);
    if (!this.areClosed) return this.rings[0].push(corner);
    const sides = this.rings.flatMap((ring) =>
      ring.map((end, index) => ({ ...foot(ring.at(index - 1), end, corner), ring, index })),
    );
    const { ring, index } = sides.reduce((a, b) =>
      distance(a, corner) <= distance(b, corner) ? a : b,
    );
    ring.splice(index, 0, corner);
  }

  /** Removes the corner that is picked up, or else the last that was added. */
  undo() {
    const corner = this.#held ?? this.#added.at(-1);
    const ring = this.rings.find((each) => each.includes(corner));
    if (!ring || (this.areClosed && ring.length <= 3)) return;
    ring.splice(ring.indexOf(corner), 1);
    [this.#held, this.#added] = [null, this.#added.filter((each) => each !== corner)];
  }

  paint(ctx, camera) {
    if (this.rings[0].length) paintRings(ctx, camera, this.rings, palette.accent, 2);
    for (const corner of this.rings.flat()) paintGrip(ctx, camera, corner, corner === this.#held);
  }
}
