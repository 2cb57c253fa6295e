// The middle layer: places, their chains, and the labels that stand still.

import { distance, nearest, overlap } from "../data/ground.js";
import { zoneState } from "../data/things.js";
import { policiesOf, shortened, tailOf } from "../words.js";
import { clamp, holds } from "./camera.js";
import { Labels, boxAbout } from "./labels.js";
import { palette } from "./palette.js";
import { stampPlace } from "./sprites.js";
import { SLOT, colourOf, drawChains, drawSlots } from "./symbols.js";

/** With more than this in view, or at a smaller scale, places are dots. */
const MOST_SYMBOLS = 1200;
const LEAST_SYMBOL_SCALE = 0.24;
const MOST_NAMED = 60;
const FEW_AREAS = 10;
const MOST_SHUNNED_ROADS = 150;
const MOST_SLOTS = 8;
const DOT = 4;

export const radiusAt = (scale) => clamp(Math.round(scale * 20) / 2, 3.2, 15);

/** Returns the room that it has taken, for the labels of trucks to keep clear of. */
export function paintPlaces(ctx, camera, site, roads) {
  const labels = new Labels(ctx, camera);
  // The scale bar and the buttons lie over the lower corners.
  const [top, bottom] = [camera.height - 40, camera.height];
  labels.block({ left: 0, right: 180, top, bottom });
  labels.block({ left: camera.width - 320, right: camera.width, top, bottom });
  const view = camera.view(30);
  const shown = [];
  for (const place of site.places.values()) if (holds(view, place)) shown.push(place);
  const detailed = shown.length <= MOST_SYMBOLS && camera.scale >= LEAST_SYMBOL_SCALE;
  const radius = radiusAt(camera.scale);
  if (detailed) drawChains(ctx, linksOf(shown, site, camera));
  else paintDots(ctx, camera, shown, shown.length <= MOST_SYMBOLS && labels);
  for (const place of detailed ? shown : shown.filter(({ look }) => look === "Fenced")) {
    const at = camera.toScreen(place);
    stampPlace(ctx, at, place, radius);
    labels.block(boxAbout(at, radius * 1.1));
  }
  labels.shunned = roadsAsObstacles(ctx, camera, roads);
  nameAreas(labels, camera, site, detailed ? radius * 1.5 : DOT);
  nameZones(labels, camera, site);
  if (detailed) namePlaces(labels, camera, shown, radius);
  return labels;
}

function roadsAsObstacles(ctx, camera, roads) {
  const obstacles = new Labels(ctx, camera);
  const view = camera.view();
  const shown = roads.filter((road) => overlap(road.bounds, view));
  for (const { points } of shown.length > MOST_SHUNNED_ROADS ? [] : shown) {
    points.slice(1).forEach((to, index) => {
      const from = points[index];
      const steps = clamp(Math.ceil((distance(from, to) * camera.scale) / 12), 1, 100);
      for (let step = 0; step < steps; step++) {
        const [x, y] = ["x", "y"].map(
          (axis) => from[axis] + ((to[axis] - from[axis]) * step) / steps,
        );
        if (holds(view, { x, y })) obstacles.block(boxAbout(camera.toScreen({ x, y }), 4));
      }
    });
  }
  return obstacles;
}

function linksOf(places, site, camera) {
  const links = new Map();
  const link = (from, to) => {
    const ends = [site.places.get(from), site.places.get(to)];
    if (ends.every(Boolean))
      links.set(
        `${from} ${to}`,
        ends.map((end) => camera.toScreen(end)),
      );
  };
  for (const place of places) {
    for (const parent of place.parents) link(parent, place.id);
    for (const chain of place.chains) link(chain.at(-2), place.id);
  }
  // A queue that feeds a whole paddock would only draw a grey smear.
  const fans = Map.groupBy(links.keys(), (key) => key.split(" ")[0]);
  return [...fans.values()].flatMap((keys) =>
    keys.length > 40 ? [] : keys.map((key) => links.get(key)),
  );
}

/** One dot to a few pixels, however many places lie there. One in use is larger, and on top. */
function paintDots(ctx, camera, places, labels) {
  const columns = Math.ceil(camera.width / DOT) + 20;
  const taken = new Uint8Array(columns * (Math.ceil(camera.height / DOT) + 20));
  ctx.fillStyle = palette.faint;
  const inUse = [];
  for (const place of places) {
    if (place.line.length) inUse.push(place);
    const at = camera.toScreen(place);
    const [column, row] = [Math.floor(at.x / DOT), Math.floor(at.y / DOT)];
    const cell = (row + 10) * columns + column + 10;
    if (taken[cell]) continue;
    taken[cell] = 1;
    ctx.fillRect(column * DOT, row * DOT, DOT - 1, DOT - 1);
    if (labels) labels.block(boxAbout(at, DOT / 2));
  }
  ctx.fillStyle = colourOf("Full");
  for (const place of inUse) {
    const { x, y } = camera.toScreen(place);
    ctx.fillRect(Math.round(x) - 2, Math.round(y) - 2, 5, 5);
  }
}

function boxOnScreen(camera, bounds, margin) {
  const from = camera.toScreen({ x: bounds.left, y: bounds.top });
  const to = camera.toScreen({ x: bounds.right, y: bounds.bottom });
  return {
    left: from.x - margin,
    top: from.y - margin,
    right: to.x + margin,
    bottom: to.y + margin,
  };
}

function nameAreas(labels, camera, site, margin) {
  const view = camera.view(1);
  const areas = [...site.areas.values()].filter((area) => overlap(area.bounds, view));
  if (areas.length > MOST_NAMED) return;
  for (const area of areas) {
    const lines = [{ text: tailOf(area.name), size: 13, bold: true, colour: palette.ink }];
    const box = boxOnScreen(camera, area.bounds, margin);
    const [outer, inner] = box.left < camera.width / 2 ? [1, 0] : [0, 1];
    if (areas.length <= FEW_AREAS) {
      lines.push({ text: area.task, size: 11, colour: palette.quiet });
      labels.write(lines, box, [2, 3, outer, inner, 4, 5, 6, 7], [5]);
    } else {
      // Among many, a name above one area would be taken for that of the next.
      labels.write([{ ...lines[0], size: 11, bold: false }], box, [outer, inner], [5]);
    }
  }
}

function nameZones(labels, camera, site) {
  const view = camera.view();
  const zones = [...site.zones.values()].filter((zone) => overlap(zone.bounds, view));
  for (const zone of zones.slice(-MOST_NAMED)) {
    const { text, tone } = zoneState(zone);
    const box = boxOnScreen(camera, zone.bounds, 0);
    const excludes = "exclusion" in zone.policies;
    if (!tone && !excludes && box.right - box.left + box.bottom - box.top < 40) continue;
    const colour = excludes ? palette.alarm : palette.zone;
    const lines = [{ text: shortened(zone.name, 28), size: 12, bold: true, colour }];
    const policies = shortened(policiesOf(zone), 32);
    if (policies !== zone.name) lines.push({ text: policies, size: 11, colour });
    if (tone) lines.push({ text, size: 11, bold: true, colour: palette.warning });
    const middle = { x: (box.left + box.right) / 2, y: (box.top + box.bottom) / 2 };
    const label = labels.write(lines, box, [2, 0, 3, 1, 4, 5, 6, 7], [4, 26, 48]);
    if (!label) labels.write(lines, boxAbout(middle, 0));
    else if (label.gap > 4) {
      const at = camera.toGround({
        x: (label.left + label.right) / 2,
        y: (label.top + label.bottom) / 2,
      });
      labels.lead(camera.toScreen(nearest(zone.rings[0], at)), label, colour);
    }
  }
}

function namePlaces(labels, camera, places, radius) {
  const numbered = camera.scale >= 0.5 && places.length < 250;
  for (const place of places) {
    if (place.shape === "spot" || (camera.scale < 0.4 && !place.line.length)) continue;
    const { Capacity, CapacityUsed } = place.wire;
    const slots = Math.max(Capacity, CapacityUsed);
    const boxed = slots > 0 && slots <= MOST_SLOTS;
    const words = [numbered && `Q${place.id}`, !boxed && `${CapacityUsed}/${Capacity}`];
    const lines = [{ text: words.filter(Boolean).join(" "), size: 11, colour: palette.quiet }];
    const [width] = labels.measure(lines);
    const around = boxAbout(camera.toScreen(place), radius * 1.25);
    const box = labels.room(around, width + (boxed ? slots * SLOT : 0), 13, sidesOf(place));
    if (!box) continue;
    labels.print(lines, { ...box, right: box.left + width });
    if (boxed) drawSlots(labels.ctx, { x: box.left + width, y: box.top + 6 }, place.line, slots);
  }
  if (!numbered || camera.scale < 0.7) return;
  for (const place of places) {
    if (place.shape !== "spot") continue;
    const lines = [{ text: place.id, size: 11, colour: palette.quiet }];
    const behind = [3, 1, 2, 0][Math.round(place.heading / (Math.PI / 2)) % 4];
    labels.write(lines, boxAbout(camera.toScreen(place), radius * 1.15), [
      behind,
      ...sidesOf(place),
    ]);
  }
}

/** Beside the way that trucks drive, on their right first. */
function sidesOf({ heading }) {
  return [
    [0, 1],
    [3, 2],
    [1, 0],
    [2, 3],
  ][Math.round(heading / (Math.PI / 2)) % 4].concat(6, 7, 4, 5);
}
