// Where each truck is drawn: at its position if it has sent one, or else at its last place.

import { state } from "../state.js";
import { clamp } from "./camera.js";

const QUEUE_GAP_M = 20;

export const truckLengthAt = (scale) => clamp(scale * 17, scale < 0.3 ? 9 : 12, 120);

/** Each is {truck, x, y, heading, hollow, age}, on the ground. A truck with neither is left out. */
export function whereabouts(scale) {
  const { site } = state;
  const gap = Math.max(QUEUE_GAP_M, (truckLengthAt(scale) + 3) / scale);
  const beside = new Map();
  const found = [];
  for (const truck of site.trucks.values()) {
    const position = state.positionOf(truck.id);
    const place = site.places.get(truck.lastPlace);
    if (position) {
      found.push({ truck, ...position, hollow: position.isOld });
    } else if (place) {
      const turn = place.line.findIndex((claim) => claim.VehicleId === truck.id);
      // A truck that has left the place since is set beside it, where it can't seem to occupy it.
      if (turn < 0) beside.set(place.id, (beside.get(place.id) ?? 0) + 1);
      const back = turn < 0 ? gap * 1.6 : turn * gap;
      const aside = turn < 0 ? Math.min(beside.get(place.id), 6) * gap * 0.7 : 0;
      const [sin, cos] = [Math.sin(place.heading), Math.cos(place.heading)];
      const [x, y] = [place.x - sin * back + cos * aside, place.y + cos * back + sin * aside];
      found.push({ truck, x, y, heading: place.heading, hollow: true, hasLeft: turn < 0 });
    }
  }
  return found;
}
