// Setting a spot by touch: tap a plan of the face, or nudge the truck's outline.

import { distance } from "../data/ground.js";
import { h, patch, svg } from "../dom.js";
import { follow, onClashes, onItsTrucks, poseOf } from "../edit/effects.js";
import { caution } from "../edit/fields.js";
import { ahead, outline } from "../edit/outline.js";
import { sendIfMatch, writeAsAgreed } from "../edit/saving.js";
import { clashFinder, exclusionsAt, places, positionOf, truckSize } from "../edit/surroundings.js";
import { failure, objectionTo } from "../panels/actions.js";
import { ask } from "../panels/question.js";
import { toast } from "../panels/toasts.js";
import { state } from "../state.js";

/** From the middle of the plan to its edge. */
const REACH_M = 40;
const EDGE_M = 10;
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

function clashesOf(spot, draft) {
  const pose = { ...spot.wire, ...positionOf(draft), Heading: draft.Heading };
  return clashFinder([draft])(draft, pose).filter((place) => place.id !== spot.id);
}

function drawing(spot, draft, centre, machineId) {
  const machine = state.positionOf(machineId);
  const others = places().filter((at) => at.id !== spot.id && distance(at, centre) < 2 * REACH_M);
  const clashes = new Set(clashesOf(spot, draft).map(({ id }) => id));
  const other = (place) => {
    const label = `${place.shape === "spot" ? "Spot" : "Queue"} ${place.id}`;
    return footprint(place, place.wire, clashes.has(place.id) ? "clash" : "other", label);
  };
  const ground = [
    others.map(other),
    machine &&
      !machine.isOld &&
      svg(
        "g",
        { class: "machine" },
        svg("circle", { cx: machine.x, cy: machine.y, r: 5 }),
        svg("text", { x: machine.x, y: machine.y + 9 }, state.site.nameOf(machineId)),
      ),
    footprint(spot, spot.wire, "before"),
    footprint(draft, { ...spot.wire, Heading: draft.Heading }, clashes.size ? "draft clash" : "draft"),
  ];
  return [
    svg("g", { transform: `translate(${-centre.x} ${-centre.y})` }, ground),
    svg("text", { x: 6 - REACH_M, y: 5 - REACH_M }, "N ↑"),
    svg("path", { d: `M${3 - REACH_M} ${REACH_M - 3}h10` }),
    svg("text", { x: 8 - REACH_M, y: REACH_M - 4.5 }, "10 m"),
  ];
}

function effects(spot, draft) {
  return [
    ...onItsTrucks(spot, "is sent the new position"),
    ...onClashes("spot", clashesOf(spot, draft)),
    ...exclusionsAt(draft).map((zone) => `It is inside the exclusion ${zone.name}.`),
  ];
}

export async function setSpot(id, machineId) {
  const { now, reread } = follow(id);
  let [spot, shown, refusal] = [now(), null, null];
  const draft = { x: spot.x, y: spot.y, Heading: spot.wire.Heading };
  const viewBox = `${-REACH_M} ${-REACH_M} ${2 * REACH_M} ${2 * REACH_M}`;
  let centre = { x: spot.x, y: spot.y };
  const plan = svg("svg", { viewBox, role: "img", "aria-label": "Plan of the face, north up" });
  const words = h("div", { class: "effects", role: "status" });
  const render = () => {
    shown = agreed();
    patch(plan, drawing(spot, draft, centre, machineId));
    const moved = `Moved ${distance(spot, draft).toFixed(1)} m. Heading ${draft.Heading}°.`;
    const said = effects(spot, draft).map((text) => h("p", null, text));
    patch(words, caution(refusal, "alarm"), h("p", { class: "quiet" }, moved), said);
  };
  const change = (to) => {
    Object.assign(draft, to);
    refusal = null;
    // The plan follows the outline, since a shovel may have moved further than it reaches.
    const away = Math.max(Math.abs(draft.x - centre.x), Math.abs(draft.y - centre.y));
    if (away > REACH_M - EDGE_M) centre = { x: draft.x, y: draft.y };
    render();
  };
  plan.onclick = ({ clientX, clientY }) => {
    const { x, y } = new DOMPoint(clientX, clientY).matrixTransform(plan.getScreenCTM().inverse());
    change({ x: centre.x + x, y: centre.y + y });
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
  const moved = objectionTo({ basis: () => poseOf(now()) });
  const objection = () => {
    render();
    return moved();
  };
  const write = () => {
    const position = distance(spot, draft) > 0.01 && positionOf(draft);
    const body = { ...position, Heading: draft.Heading };
    return sendIfMatch(spot.wire.ChangeSequence, "PATCH", `api/places/${id}`, body);
  };
  const agreed = () => {
    spot = now() ?? spot;
    return [poseOf(now()), effects(spot, draft)];
  };
  render();
  // A refusal brings the plan back as it was drawn.
  while (await ask({ title: `Set ${spot.name}`, body, yes: "Set spot", objection })) {
    if (distance(spot, draft) <= 0.01 && draft.Heading === spot.wire.Heading)
      return toast(`${spot.name} is as it was.`);
    try {
      await writeAsAgreed({ write, reread, effects: agreed }, String(shown));
      return toast(`${spot.name} is set.`);
    } catch (error) {
      refusal = failure(error);
      render();
    }
  }
}
