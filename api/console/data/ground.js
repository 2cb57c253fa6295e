// Flat ground in metres, x east and y south as on a screen, about the first point ever seen.

const METRES_A_DEGREE = 111320;
let origin = null;

const wrapped = (degrees) => ((degrees + 540) % 360) - 180;

export const isAnchored = () => origin !== null;

/** Only for when nothing is kept that lies on the ground. */
export const forgetOrigin = () => (origin = null);

export function toGround(longitude, latitude) {
  origin ??= {
    longitude,
    latitude,
    across: METRES_A_DEGREE * Math.cos((latitude * Math.PI) / 180),
  };
  return {
    x: wrapped(longitude - origin.longitude) * origin.across,
    y: (origin.latitude - latitude) * METRES_A_DEGREE,
  };
}

/** Longitude and latitude, to about a millimetre. */
export const toDegrees = ({ x, y }) =>
  [wrapped(origin.longitude + x / origin.across), origin.latitude - y / METRES_A_DEGREE].map(
    (degrees) => +degrees.toFixed(8),
  );

export const lineOf = (coordinates) => coordinates.map(([x, y]) => toGround(x, y));

/** Null if there are no points. */
export function boundsOf(points) {
  const box = { left: Infinity, top: Infinity, right: -Infinity, bottom: -Infinity };
  for (const { x, y } of points) {
    box.left = Math.min(box.left, x);
    box.right = Math.max(box.right, x);
    box.top = Math.min(box.top, y);
    box.bottom = Math.max(box.bottom, y);
  }
  return box.left <= box.right ? box : null;
}

export const cornersOf = (box) => [
  { x: box.left, y: box.top },
  { x: box.right, y: box.bottom },
];

export const overlap = (a, b) =>
  a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;

export const distance = (a, b) => Math.hypot(a.x - b.x, a.y - b.y);

/** By the even-odd rule, so that any ring after the first is a hole. */
export function inside(rings, { x, y }) {
  let within = false;
  for (const ring of rings) {
    let a = ring.at(-1);
    for (const b of ring) {
      if (a.y > y !== b.y > y && x < a.x + ((y - a.y) * (b.x - a.x)) / (b.y - a.y))
        within = !within;
      a = b;
    }
  }
  return within;
}

export function nearest(things, point, within = Infinity) {
  let best = null;
  for (const thing of things) {
    const away = distance(thing, point);
    if (away < within) [best, within] = [thing, away];
  }
  return best;
}
