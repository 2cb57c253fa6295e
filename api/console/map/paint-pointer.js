// What follows the hand: the zone being drawn, and the cross that the keyboard aims with.

import { palette } from "./palette.js";
import { fill, stroke, trace } from "./symbols.js";

export function paintDraft(ctx, camera, corners) {
  const points = corners.map((corner) => camera.toScreen(corner));
  ctx.beginPath();
  trace(ctx, points);
  ctx.closePath();
  ctx.globalAlpha = 0.15;
  fill(ctx, palette.accent);
  ctx.globalAlpha = 1;
  stroke(ctx, palette.accent, 2);
  for (const { x, y } of points) {
    ctx.beginPath();
    ctx.rect(x - 4, y - 4, 8, 8);
    fill(ctx, palette.panel);
    stroke(ctx, palette.accent, 2);
  }
}

export function paintCross(ctx, { x, y }) {
  ctx.beginPath();
  for (const [dx, dy] of [
    [1, 0],
    [-1, 0],
    [0, 1],
    [0, -1],
  ]) {
    trace(
      ctx,
      [4, 14].map((away) => ({ x: x + dx * away, y: y + dy * away })),
    );
  }
  stroke(ctx, palette.panel, 4);
  stroke(ctx, palette.accent, 2);
}
