// Setting a spot by touch: tap a plan of the face, or nudge the truck's outline.

import { distance } from "../data/ground.js";
import { h, patch, svg } from "../dom.js";
import { onClashes, onItsTrucks } from "../edit/effects.js";
import { ahead, outline } from "../edit/outline.js";
import { clashFinder, exclusionsAt, places, positionOf, truckSize } from "../edit/surroundings.js";
import { give, objectionTo } from "../panels/actions.js";
import { ask } from "../panels/question.js";
import { toast } from "../panels/toasts.js";
import { state } from "../state.js";

/** From the middle of the plan to its edge. */
const REACH_M = 40;
const STEP_M = 1;
const STEP_DEGREES = 5;

const corners = (points) => points.map(({ x, y }) => `${x},${y}`).join(" ");

/** A truck's outline, and an arrow from the point along its heading. */
function footprint(point, pose, kind, label) {
  const { Heading } = pose;
  const arrow = [ahead(point, Heading, 3), ahead(point, Heading, -1, 1.6), ahead(point, Heading, -1, -1.6)];
  return svg(
    "g",
    { class: kind },
    svg("polygon", { points: corners(outline(point, pose, truckSize())) }),
    svg("polygon", { class: "arrow", points: corners(arrow) }),
    label && svg("text", { x: point.x, y: point.y + 9 }, label),
  );
}

function drawing(spot, draft, machineId) {
  const machine = state.positionOf(machineId);
  const others = places().filter((at) => at.id !== spot.id && distance(at, spot) < 2 * REACH_M);
  const [left, top] = [spot.x - REACH_M, spot.y - REACH_M];
  return [
    others.map((place) => footprint(place, place.wire, "other", place.name)),
    machine &&
      !machine.isOld &&
      svg(
        "g",
        { class: "machine" },
        svg("circle", { cx: machine.x, cy: machine.y, r: 5 }),
        svg("text", { x: machine.x, y: machine.y + 9 }, state.site.nameOf(machineId)),
      ),
    footprint(spot, spot.wire, "before"),
    footprint(draft, { ...spot.wire, Heading: draft.Heading }, "draft"),
    svg("text", { x: left + 6, y: top + 5 }, "N ↑"),
    svg("path", { d: `M${left + 3} ${top + 2 * REACH_M - 3}h10` }),
    svg("text", { x: left + 8, y: top + 2 * REACH_M - 4.5 }, "10 m"),
  ];
}

function effects(spot, draft) {
  const pose = { ...spot.wire, ...positionOf(draft), Heading: draft.Heading };
  const clashes = clashFinder([draft])(draft, pose).filter((place) => place.id !== spot.id);
  return [
    ...onItsTrucks(spot, "is sent the new position"),
    ...onClashes("spot", clashes),
    ...exclusionsAt(draft).map((zone) => `It is inside the exclusion ${zone.name}.`),
  ];
}

export async function setSpot(id, machineId) {
  const now = () => state.live.site.places.get(id);
  let spot = now();
  const draft = { x: spot.x, y: spot.y, Heading: spot.wire.Heading };
  const viewBox = `${spot.x - REACH_M} ${spot.y - REACH_M} ${2 * REACH_M} ${2 * REACH_M}`;
  const plan = svg("svg", { viewBox, role: "img", "aria-label": "Plan of the face, north up" });
  const words = h("div", { class: "effects", role: "status" });
  const render = () => {
    spot = now() ?? spot;
    patch(plan, drawing(spot, draft, machineId));
    const moved = `Moved ${distance(spot, draft).toFixed(1)} m. Heading ${draft.Heading}°.`;
    const said = effects(spot, draft).map((text) => h("p", null, text));
    patch(words, h("p", { class: "quiet" }, moved), said);
  };
  const change = (to) => {
    Object.assign(draft, to);
    render();
  };
  plan.onclick = ({ clientX, clientY }) => {
    const { x, y } = new DOMPoint(clientX, clientY).matrixTransform(plan.getScreenCTM().inverse());
    change({ x, y });
  };
  const step = (along, across) => () => ahead(draft, draft.Heading, along, across);
  const turn = (degrees) => () => ({ Heading: (draft.Heading + degrees + 360) % 360 });
  const nudges = Object.entries({
    "Turn left": turn(-STEP_DEGREES),
    Forward: step(STEP_M, 0),
    "Turn right": turn(STEP_DEGREES),
    Left: step(0, -STEP_M),
    Back: step(-STEP_M, 0),
    Right: step(0, STEP_M),
  }).map(([label, to]) => h("button", { type: "button", onclick: () => change(to()) }, label));
  const hint = `Tap the plan, or step ${STEP_M} m or ${STEP_DEGREES}° as the truck faces.`;
  const pad = h("div", { class: "nudges" }, nudges);
  const body = h("div", { class: "setting" }, plan, h("div", null, h("p", null, hint), pad, words));

  // Trucks come and go while a spot is set, so the words follow them. Another's move ends it.
  const moved = objectionTo({ basis: () => [now()?.x, now()?.y, now()?.wire.Heading] });
  const objection = () => {
    render();
    return moved();
  };
  render();
  if (!(await ask({ title: `Set ${spot.name}`, body, yes: "Set spot", objection }))) return;
  const isMoved = distance(spot, draft) > 0.01;
  if (!isMoved && draft.Heading === spot.wire.Heading) return toast(`${spot.name} is as it was.`);
  await give({
    label: "Set spot",
    method: "PATCH",
    path: `api/places/${id}`,
    version: spot.wire.ChangeSequence,
    body: JSON.stringify({ ...(isMoved && positionOf(draft)), Heading: draft.Heading }),
    done: `${spot.name} is set.`,
  });
}
