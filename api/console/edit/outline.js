// The ground that a truck covers at a pose. A test holds this to domain/places/outline.py.

const METRES_A_DEGREE = 111195;
const LARGEST_M = 100;
/** From where to where a truck may reach along its heading, in truck lengths from the point. */
const EXTENT = {
  Front: [-1, 0],
  Load: [-0.5, 0.7],
  Axle: [-0.35, 0.85],
  Rear: [0, 1],
  Pile: [0, 1.25],
};

export const ORIGINS = Object.keys(EXTENT);

const radians = (degrees) => (degrees * Math.PI) / 180;

/** The point that is `along` a heading and `across` to its right, on the map's ground. */
export function ahead({ x, y }, heading, along, across = 0) {
  const [sin, cos] = [Math.sin(radians(heading)), Math.cos(radians(heading))];
  return { x: x + sin * along + cos * across, y: y - cos * along + sin * across };
}

/** How far a point lies along a heading. */
export function along(point, heading) {
  const { x, y } = ahead({ x: 0, y: 0 }, heading, 1);
  return point.x * x + point.y * y;
}

export const headingTo = (from, to) =>
  Math.round((Math.atan2(to.x - from.x, from.y - to.y) * 180) / Math.PI + 360) % 360;

/** A size that holds each of the autonomous trucks. */
export function largestSize(trucks) {
  const driven = [...trucks].filter((truck) => truck.Autonomous);
  const most = (key) => Math.min(LARGEST_M, Math.max(0, ...driven.map((truck) => truck[key])));
  return { length: most("Length"), width: most("Width") };
}

/** No two poses further apart than this can clash. */
export const clashRange = ({ length, width }, clearance) =>
  1.02 * Math.max(clearance, 2 * Math.hypot(length * EXTENT.Pile[1], width / 2));

export function outline(point, { Heading, Origin }, { length, width }) {
  const [back, front] = EXTENT[Origin].map((share) => share * length);
  return [
    ahead(point, Heading, back, -width / 2),
    ahead(point, Heading, front, -width / 2),
    ahead(point, Heading, front, width / 2),
    ahead(point, Heading, back, width / 2),
  ];
}

/** Whether trucks at two poses would be within the clearance of each other's point, or overlap. */
export function clash(pose, other, size, clearance) {
  const east = ((other.Longitude - pose.Longitude + 540) % 360) - 180;
  const offset = {
    x: east * Math.cos(radians((pose.Latitude + other.Latitude) / 2)) * METRES_A_DEGREE,
    y: (pose.Latitude - other.Latitude) * METRES_A_DEGREE,
  };
  if (Math.hypot(offset.x, offset.y) <= clearance) return true;
  const outlines = [outline({ x: 0, y: 0 }, pose, size), outline(offset, other, size)];
  // Two rectangles are apart only if there is a gap along a side of one of them.
  return ![pose.Heading, pose.Heading + 90, other.Heading, other.Heading + 90].some((heading) => {
    const [a, b] = outlines.map((corners) => corners.map((corner) => along(corner, heading)));
    return Math.max(...a) < Math.min(...b) || Math.max(...b) < Math.min(...a);
  });
}
