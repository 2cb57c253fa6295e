// What the live site has around a point that is being drawn.

import { boundsOf, distance, inside, nearest, overlap, toDegrees } from "../data/ground.js";
import { boxAbout } from "../map/labels.js";
import { state } from "../state.js";
import { clash, clashRange, largestSize } from "./outline.js";

export const truckSize = () => largestSize(state.live.site.trucks.values());
export const clearance = () => state.live.site.summary.ClearanceMetres;
export const places = () => [...state.live.site.places.values()];

/** The ids of what may own a spot: the site's own machines, a fleet's manned ones, and any owner. */
export function machines() {
  const { machines: own, trucks, areas } = state.live.site;
  const manned = [...trucks.values()].filter((truck) => !truck.Autonomous);
  const owners = [...areas.values()].filter((area) => area.isMachine);
  return [...new Set([...own.keys(), ...[...manned, ...owners].map(({ id }) => id)])];
}

export function positionOf(point) {
  const [Longitude, Latitude] = toDegrees(point);
  return { Latitude, Longitude };
}

export function sizeWords() {
  const { length, width } = truckSize();
  return length
    ? `The outline holds the largest truck, ${length} by ${width} m. The clearance is ${clearance()} m.`
    : `No truck has given its size yet, so only the clearance of ${clearance()} m is checked.`;
}

/** For poses among these points, a function that lists the places which one clashes with. */
export function clashFinder(points) {
  const [size, least] = [truckSize(), clearance()];
  const [range, box] = [clashRange(size, least), boundsOf(points)];
  const near = box ? places().filter((at) => overlap(boxAbout(at, range), box)) : [];
  return (point, pose) =>
    near.filter(
      ({ x, y, wire }) =>
        Math.abs(x - point.x) < range &&
        Math.abs(y - point.y) < range &&
        clash(pose, wire, size, least),
    );
}

export const exclusionsAt = (point) =>
  [...state.live.site.zones.values()].filter(
    (zone) => zone.policies.exclusion && inside(zone.rings, point),
  );

/** The share of the way from `a` to `b` at which the line is nearest to the point, and where. */
export function foot(a, b, point) {
  const [dx, dy] = [b.x - a.x, b.y - a.y];
  const along = ((point.x - a.x) * dx + (point.y - a.y) * dy) / (dx * dx + dy * dy || 1);
  const share = Math.min(1, Math.max(0, along));
  return { x: a.x + share * dx, y: a.y + share * dy, share };
}

/** The nearest point of any road, with its way and elevation; or null. */
export function roadNear(point) {
  let [best, away] = [null, Infinity];
  for (const { points, way, coordinates, bounds } of state.live.site.roads) {
    if (!overlap(bounds, boxAbout(point, away))) continue;
    for (let index = 1; index < points.length; index++) {
      const at = foot(points[index - 1], points[index], point);
      if (distance(at, point) >= away) continue;
      const [from, to] = [coordinates[index - 1][2] ?? 0, coordinates[index][2] ?? 0];
      [best, away] = [
        { ...at, way, elevation: from + at.share * (to - from) },
        distance(at, point),
      ];
    }
  }
  return best;
}

/** The map is flat, so a point takes the height of the nearest place or road. */
export function elevationAt(point) {
  const [place, road] = [nearest(places(), point), roadNear(point)];
  // A road that was drawn flat is at 0 m, and knows less than any place.
  const byRoad = !place || (road?.elevation && distance(road, point) < distance(place, point));
  return +(byRoad ? (road?.elevation ?? 0) : place.wire.Elevation).toFixed(2);
}
