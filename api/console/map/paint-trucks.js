// The top layer, painted as trucks move: trucks, their grants, alerts and the selection.

import { distance } from "../data/ground.js";
import { state } from "../state.js";
import { duration, shortened } from "../words.js";
import { holds } from "./camera.js";
import { Labels, boxAbout } from "./labels.js";
import { ringsOnScreen } from "./paint-ground.js";
import { radiusAt } from "./paint-places.js";
import { palette } from "./palette.js";
import * as draw from "./symbols.js";
import { truckLengthAt, whereabouts } from "./whereabouts.js";

const MOST_NAMED = 40;

/** The side that each label had last, which it keeps while it can so that it doesn't flit about. */
const sides = new Map();

export function paintTrucks(ctx, camera, below) {
  const { site } = state;
  const labels = new Labels(ctx, camera, below);
  const length = truckLengthAt(camera.scale);
  const view = camera.view(60);
  const all = whereabouts(camera.scale).map((each) => ({
    ...each,
    at: { ...camera.toScreen(each), heading: each.heading },
    tone: site.stateOf(each.truck).tone,
    isSelected: state.isSelected("truck", each.truck.id),
  }));
  const shown = all.filter((each) => holds(view, each)).sort((a, b) => rank(a) - rank(b));
  const few = shown.length <= MOST_NAMED;

  paintSelection(ctx, camera);
  const others = few ? shown.filter((each) => !each.isSelected) : [];
  for (const each of [...others, ...all.filter((each) => each.isSelected)])
    paintWay(ctx, camera, each);
  for (const each of shown) {
    draw.drawTruck(ctx, each.at, length, each);
    if (each.isSelected) draw.drawRing(ctx, each.at, length * 0.6 + 5, palette.accent);
    labels.block(boxAbout(each.at, length * 0.4));
  }
  paintAlerts(labels, camera, shown, length);
  const named = shown.reverse().filter((each) => few || rank(each));
  for (const each of bunched(named, length)) name(labels, each, length);
}

/** Trucks that lie on top of each other share the label of the first, unless they need attention. */
function bunched(trucks, length) {
  const firsts = [];
  for (const each of trucks) {
    const first = !rank(each) && firsts.find(({ at }) => distance(at, each.at) < length * 0.7);
    if (first) first.others += 1;
    else firsts.push({ ...each, others: 0 });
  }
  return firsts.slice(0, 2 * MOST_NAMED);
}

const rank = ({ isSelected, tone }) => (isSelected ? 3 : ({ alarm: 2, warning: 1 }[tone] ?? 0));

function paintWay(ctx, camera, { truck, at, isSelected, hasLeft }) {
  const { places } = state.site;
  const ahead = truck.holds
    .map((id) => places.get(id))
    .filter((place) => place && !place.line.some((c) => c.VehicleId === truck.id && c.Reached));
  const points = [at, ...ahead.map((place) => camera.toScreen(place))];
  // A truck known only to have left some place is far from there by now.
  draw.drawGrant(ctx, hasLeft ? points.slice(1) : points, isSelected);
  const awaited = isSelected && places.get(truck.waitingFor);
  if (awaited) draw.drawWait(ctx, [points.at(-1), camera.toScreen(awaited)]);
}

function paintSelection(ctx, camera) {
  const { selected, selection, site } = state;
  if (!selected) return;
  if (selection.kind === "zone") {
    draw.traceRings(ctx, ringsOnScreen(camera, selected));
    ctx.globalAlpha = 0.45;
    draw.stroke(ctx, palette.accent, 5);
    ctx.globalAlpha = 1;
  } else if (selection.kind === "place") {
    for (const chain of selected.chains) {
      const places = chain.map((id) => site.places.get(id)).filter(Boolean);
      draw.drawWait(
        ctx,
        places.map((place) => camera.toScreen(place)),
      );
    }
    draw.drawRing(ctx, camera.toScreen(selected), radiusAt(camera.scale) * 1.9 + 3, palette.accent);
  }
}

/** An alert is marked whatever it has to cover. */
function paintAlerts(labels, camera, trucks, length) {
  const marked = trucks.filter((each) => each.tone);
  for (const { place, tone, Kind } of state.site.alerts) {
    const found = Kind !== "Exception" && state.site.places.get(place);
    if (found) marked.push({ at: camera.toScreen(found), tone });
  }
  const done = [];
  for (const { at, tone } of marked.sort((a, b) => (b.tone === "alarm") - (a.tone === "alarm"))) {
    if (done.some((other) => distance(other, at) < 14)) continue;
    done.push(at);
    const room = labels.room(boxAbout(at, length * 0.6 + 3), 20, 20, [2, 3, 4, 5, 6, 7, 0, 1]);
    const mark = room
      ? { x: room.left + 10, y: room.top + 10 }
      : { x: at.x, y: at.y - length * 0.6 - 14 };
    draw.drawAlert(labels.ctx, mark, tone);
    if (!room) labels.block(boxAbout(mark, 10));
  }
}

function name(labels, { truck, at, tone, isSelected, isOld, age, hasLeft, others }, length) {
  const old = isOld && (isSelected || tone) ? ` · ${duration(age)} old` : " · old";
  const note = isOld && !state.live.trouble ? old : hasLeft ? " · has left" : "";
  const text = shortened(truck.name, 20) + (others ? ` +${others}` : "") + note;
  const plate = isSelected ? palette.accent : tone === "alarm" && palette.alarm;
  const colour = plate ? palette.panel : tone ? palette.warning : palette[note ? "quiet" : "ink"];
  const lines = [{ text, size: plate ? 12 : 11, bold: Boolean(plate || tone), colour }];
  const [width, height] = labels.measure(lines).map((size) => size + (plate ? 5 : 0));
  const order = [sides.get(truck.id) ?? 2, 2, 3, 0, 1, 4, 5, 6, 7];
  const around = boxAbout(at, length * 0.55 + (isSelected ? 5 : 0));
  const gaps = plate || tone ? [1, 14, 30, 50, 75, 105, 140] : [1, 14];
  const box = labels.room(around, width, height, order, gaps);
  if (!box) return;
  sides.set(truck.id, box.side);
  if (box.gap > 1) labels.lead(at, box, plate || palette.quiet);
  if (plate) {
    labels.ctx.beginPath();
    labels.ctx.roundRect(box.left, box.top, width, height, 3);
    draw.fill(labels.ctx, plate);
  }
  labels.print(lines, box, !plate);
}
