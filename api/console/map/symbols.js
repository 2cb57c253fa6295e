// The map's symbols, in pixels. Each state has a shape of its own, so none rests on colour.

import { palette } from "./palette.js";

const TURN = 2 * Math.PI;

export function trace(ctx, points) {
  points.forEach(({ x, y }, index) => (index ? ctx.lineTo(x, y) : ctx.moveTo(x, y)));
}

function polygon(ctx, ...xys) {
  ctx.beginPath();
  for (let index = 0; index < xys.length; index += 2) ctx.lineTo(xys[index], xys[index + 1]);
  ctx.closePath();
}

export function stroke(ctx, colour, width, dashes = []) {
  Object.assign(ctx, { strokeStyle: colour, lineWidth: width });
  ctx.setLineDash(dashes);
  ctx.stroke();
}

export function fill(ctx, colour) {
  ctx.fillStyle = colour;
  ctx.fill();
}

function outline(ctx, shape, r) {
  if (shape === "primary") return polygon(ctx, -r, -r, r, -r, r, r, -r, r);
  if (shape === "staging") return polygon(ctx, 0, -1.3 * r, 1.3 * r, 0, 0, 1.3 * r, -1.3 * r, 0);
  ctx.beginPath();
  ctx.arc(0, 0, r, 0, TURN);
}

export function colourOf(look) {
  const names = {
    Next: "free",
    Available: "free",
    Reserved: "held",
    Full: "held",
    Fenced: "warning",
  };
  return palette[names[look] ?? "quiet"];
}

/** A circle is a spot, a square a primary queue, a diamond a staging queue. */
export function drawPlace(ctx, { x, y }, { shape, look, heading }, radius) {
  const r = shape === "spot" ? radius : radius * 0.8;
  const colour = shape !== "spot" && look === "Available" ? palette.quiet : colourOf(look);
  const [half, line] = [r * 0.6, Math.min(1.8, r / 3.2)];
  ctx.save();
  ctx.translate(x, y);
  ctx.rotate(heading);
  const nose = shape === "staging" ? 1.3 * r : r;
  polygon(ctx, 0, -nose - r * 0.85, r * 0.55, -nose + r * 0.2, -r * 0.55, -nose + r * 0.2);
  fill(ctx, colour);
  outline(ctx, shape, r);
  fill(ctx, { Full: colour, Fenced: palette["warning-fill"] }[look] ?? palette.panel);
  stroke(ctx, colour, line);
  ctx.rotate(-heading);
  ctx.beginPath();
  if (look === "Next" || look === "Reserved") {
    if (look === "Next") ctx.arc(0, 0, r * 0.45, 0, TURN);
    else ctx.arc(0, 0, r, 0, Math.PI);
    fill(ctx, colour);
  } else if (look === "Fenced") {
    ctx.rect(-r * 1.55, -r * 1.55, r * 3.1, r * 3.1);
    stroke(ctx, colour, 2, [4, 2]);
  } else {
    const bars = {
      Closed: [
        [half, half],
        [half, -half],
      ],
      Excluded: [[r, -r]],
      Exhausted: [[half, 0]],
    };
    for (const [dx, dy] of bars[look] ?? [])
      trace(ctx, [
        { x: -dx, y: -dy },
        { x: dx, y: dy },
      ]);
    stroke(ctx, colour, line * 1.1);
  }
  ctx.restore();
}

/** Hollow, unless the position is one that the truck has just reported. */
export function drawTruck(ctx, { x, y, heading }, length, { hollow, tone }) {
  const [ahead, side] = [length / 2, length * 0.28];
  const colour = tone === "alarm" ? palette.alarm : palette.truck;
  ctx.save();
  ctx.translate(x, y);
  ctx.rotate(heading);
  polygon(ctx, 0, -ahead * 1.1, side, -ahead * 0.5, side, ahead, -side, ahead, -side, -ahead * 0.5);
  stroke(ctx, palette.ground, 2.5);
  fill(ctx, hollow ? palette.panel : colour);
  if (hollow) stroke(ctx, colour, 1.4);
  ctx.restore();
}

/** A triangle for an alarm, a diamond for a warning. */
export function drawAlert(ctx, { x, y }, tone) {
  ctx.save();
  ctx.translate(x, y);
  if (tone === "alarm") polygon(ctx, 0, -10, 10, 8, -10, 8);
  else polygon(ctx, 0, -9, 9, 0, 0, 9, -9, 0);
  stroke(ctx, tone === "alarm" ? palette.panel : palette.warning, 2);
  fill(ctx, palette[tone === "alarm" ? "alarm" : "warning-fill"]);
  const top = tone === "alarm" ? -4 : -5;
  ctx.fillStyle = tone === "alarm" ? palette.panel : "#000";
  ctx.fillRect(-1, top, 2, 6);
  ctx.fillRect(-1, top + 8, 2, 2);
  ctx.restore();
}

export function drawRing(ctx, { x, y }, radius, colour) {
  ctx.beginPath();
  ctx.arc(x, y, radius, 0, TURN);
  stroke(ctx, colour, 2);
}

/** The strokes of one 10-pixel tile for each policy, the strictest first. */
const HATCHES = {
  exclusion: [
    [0, 0, 10, 10],
    [10, 0, 0, 10],
  ],
  controlledAccess: [[5, 0, 5, 10]],
  speedLimit: [[10, 0, 0, 10]],
  lowTraction: [[1, 5, 7, 5]],
  roughRoad: [
    [2, 2, 3.5, 2],
    [7, 7, 8.5, 7],
  ],
};
const tiles = new Map();

function hatch(ctx, policy, colour) {
  if (!tiles.has(policy + colour)) {
    const pen = new OffscreenCanvas(10, 10).getContext("2d");
    for (const [a, b, c, d] of HATCHES[policy] ?? [])
      trace(pen, [
        { x: a, y: b },
        { x: c, y: d },
      ]);
    pen.globalAlpha = policy === "roughRoad" ? 0.7 : 0.3;
    stroke(pen, colour, policy === "roughRoad" ? 1.5 : 1);
    Object.assign(pen, { globalAlpha: 0.07, fillStyle: colour }).fillRect(0, 0, 10, 10);
    tiles.set(policy + colour, ctx.createPattern(pen.canvas, "repeat"));
  }
  return tiles.get(policy + colour);
}

export function traceRings(ctx, rings) {
  ctx.beginPath();
  for (const ring of rings) {
    trace(ctx, ring);
    ctx.closePath();
  }
}

/** The fill tells the strictest policy, and the outline the state. */
export function drawZone(ctx, rings, { policies, State }) {
  const policy = Object.keys(HATCHES).find((name) => name in policies);
  const colour = policy === "exclusion" ? palette.alarm : palette.zone;
  traceRings(ctx, rings);
  ctx.fillStyle = hatch(ctx, policy, colour);
  ctx.fill("evenodd");
  if (State === "Active") stroke(ctx, colour, 1.2);
  else stroke(ctx, palette.warning, 2, State === "Pending" ? [8, 5] : [2, 4]);
}

export function drawChains(ctx, links) {
  ctx.beginPath();
  for (const link of links) trace(ctx, link);
  stroke(ctx, palette.faint, 1, [2, 3]);
}

/** From a truck through the places that it has been granted. */
export function drawGrant(ctx, points, isSelected) {
  ctx.beginPath();
  trace(ctx, points);
  stroke(ctx, isSelected ? palette.accent : palette.held, isSelected ? 2.5 : 1.3);
}

export function drawWait(ctx, points) {
  ctx.beginPath();
  trace(ctx, points);
  stroke(ctx, palette.accent, 2, [5, 4]);
}

export const SLOT = 8;

/** A queue's line: a cell for each slot, filled if a truck holds it, and taller if it is fenced. */
export function drawSlots(ctx, { x, y }, line, slots) {
  for (let index = 0; index < slots; index++) {
    const claim = line[index];
    ctx.beginPath();
    const half = claim?.Fenced ? 5 : 3;
    ctx.rect(Math.round(x) + index * SLOT + 0.5, Math.round(y) - half + 0.5, SLOT, 2 * half);
    fill(ctx, claim ? palette[claim.Fenced ? "warning-fill" : "held"] : palette.panel);
    stroke(ctx, palette[claim ? "ink" : "faint"], 1);
  }
}
