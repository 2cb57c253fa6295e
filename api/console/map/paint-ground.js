// The lowest layer: roads and zones.

import { overlap } from "../data/ground.js";
import { clamp } from "./camera.js";
import { palette } from "./palette.js";
import { drawZone, stroke } from "./symbols.js";

const LANE_M = 11;
const MOST_EDGED_ROADS = 2000;

export const ringsOnScreen = (camera, zone) =>
  zone.rings.map((ring) => ring.map((point) => camera.toScreen(point)));

export function paintGround(ctx, camera, roads, zones) {
  const view = camera.view(80);
  const shown = roads.filter((road) => overlap(road.bounds, view));
  ctx.beginPath();
  for (const { points } of shown) traceThinned(ctx, camera, points);
  Object.assign(ctx, { lineJoin: "round", lineCap: "round" });
  if (shown.length > MOST_EDGED_ROADS) {
    stroke(ctx, palette["road-edge"], 1);
  } else {
    const width = Math.max(2.5, LANE_M * camera.scale);
    stroke(ctx, palette["road-edge"], width + clamp(width / 3, 1.5, 2));
    stroke(ctx, palette.road, width);
  }
  ctx.lineCap = "butt";
  for (const zone of zones.values()) {
    if (overlap(zone.bounds, view)) drawZone(ctx, ringsOnScreen(camera, zone), zone);
  }
}

/** Leaves out points that fall within a few pixels of the one before. */
function traceThinned(ctx, camera, points) {
  let last = camera.toScreen(points[0]);
  ctx.moveTo(last.x, last.y);
  for (let index = 1; index < points.length; index++) {
    const at = camera.toScreen(points[index]);
    if (index < points.length - 1 && Math.abs(at.x - last.x) + Math.abs(at.y - last.y) < 4)
      continue;
    ctx.lineTo(at.x, at.y);
    last = at;
  }
}
