// The marks that drafts are drawn with. Points are on the ground.

import { palette } from "../map/palette.js";
import { fill, stroke, trace, traceRings } from "../map/symbols.js";

/** How near a handle must be pressed. A finger gets more room than a mouse. */
export const GRIP_PX = matchMedia("(pointer: coarse)").matches ? 20 : 12;

const onScreen = (camera, points) => points.map((point) => camera.toScreen(point));

export function paintRings(ctx, camera, rings, colour, width = 1.5) {
  traceRings(
    ctx,
    rings.map((ring) => onScreen(camera, ring)),
  );
  Object.assign(ctx, { globalAlpha: 0.15, fillStyle: colour });
  ctx.fill("evenodd");
  ctx.globalAlpha = 1;
  stroke(ctx, colour, width);
}

export function paintLines(ctx, camera, lines, colour, width, dashes) {
  ctx.beginPath();
  for (const line of lines) trace(ctx, onScreen(camera, line));
  stroke(ctx, colour, width, dashes);
}

export function paintDots(ctx, camera, points, colour, radius) {
  ctx.beginPath();
  for (const { x, y } of onScreen(camera, points)) {
    if (x < -radius || y < -radius || x > camera.width + radius || y > camera.height + radius)
      continue;
    ctx.moveTo(x + radius, y);
    ctx.arc(x, y, radius, 0, 2 * Math.PI);
  }
  fill(ctx, colour);
}

/** Something to drag. */
export function paintGrip(ctx, camera, point, isHeld = false) {
  const { x, y } = camera.toScreen(point);
  ctx.beginPath();
  ctx.rect(x - 5, y - 5, 10, 10);
  fill(ctx, isHeld ? palette.accent : palette.panel);
  stroke(ctx, palette.accent, 2);
}
