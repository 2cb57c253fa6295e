// Drawing a zone and choosing its policies.

import { now, send } from "../data/api.js";
import { inside, isAnchored, nearest, toDegrees } from "../data/ground.js";
import { readZone } from "../data/things.js";
import { $, patch } from "../dom.js";
import { changed, state } from "../state.js";
import { several } from "../words.js";
import { actionButton, failure } from "./actions.js";
import { toast } from "./toasts.js";

const form = $("zone-form");
const fields = form.elements;
let isSending = false;

export function startDrawing() {
  if (!state.mayAct || state.corners || state.draft) return;
  if (!isAnchored())
    return toast("There is no ground to draw on until the site has a place or a map.", true);
  state.corners = [];
  form.reset();
  // Not left to the next render: until then a quick typist's name would be taken for shortcuts.
  [form.hidden, $("detail").hidden] = [false, true];
  patch($("zone-fault"));
  $("map").focus();
  changed();
}

export function stopDrawing() {
  state.corners = null;
  $("map").focus();
  changed();
}

function policies() {
  const [type, speed] = [fields.unit.value, fields.speed.valueAsNumber];
  // The protocol's limit is in metres a second.
  const limit = { type, value: type === "absolute" ? +(speed / 3.6).toFixed(3) : speed };
  const chosen = new FormData(form).getAll("policy");
  return Object.fromEntries(chosen.map((name) => [name, name === "speedLimit" ? limit : {}]));
}

function feature() {
  const { corners, site } = state;
  // The map is flat, so each corner takes its height from the nearest place.
  const elevation = (corner) => nearest(site.places.values(), corner)?.wire.Elevation ?? 0;
  const ring = corners.map((corner) => [...toDegrees(corner), elevation(corner)]);
  const turning = corners.reduce(
    (sum, b, i) => sum + corners.at(i - 1).x * b.y - b.x * corners.at(i - 1).y,
    0,
  );
  // GeoJSON outlines run anticlockwise.
  if (turning > 0) ring.reverse();
  const properties = { name: fields.title.value.trim(), policies: policies() };
  if (fields.minutes.value) {
    properties.activationDeadline = new Date(
      now() + fields.minutes.valueAsNumber * 60000,
    ).toISOString();
  }
  return {
    type: "Feature",
    geometry: { type: "Polygon", coordinates: [[...ring, ring[0]]] },
    properties,
  };
}

async function submit(event) {
  event.preventDefault();
  const fault = (text) => patch($("zone-fault"), text);
  if (isSending || !state.mayAct) return;
  if (state.corners.length < 3) return fault("Mark at least three corners on the map.");
  if (!Object.keys(policies()).length) return fault("Choose at least one policy.");
  isSending = true;
  try {
    const created = await send("POST", "api/zones", JSON.stringify(feature()));
    const { Zone, Warnings } = created;
    const { site } = state.live;
    if (!site.zones.has(Zone.id)) site.zones = new Map(site.zones).set(Zone.id, readZone(created));
    toast(
      [`${Zone.properties.name} is being sent to the trucks.`, ...Warnings].join(" "),
      Warnings.length > 0,
    );
    stopDrawing();
    state.select("zone", Zone.id, false);
  } catch (error) {
    fault(failure(error));
  }
  isSending = false;
}

function shape(corners) {
  if (corners.length < 3) return `${several(corners.length, "corner")}; a zone needs three.`;
  const covered = [...state.site.places.values()].filter((place) => inside([corners], place));
  const held = covered.filter((place) => place.line.length).length;
  return `${several(corners.length, "corner")}, around ${several(covered.length, "place")}${held ? `, ${held} in use` : ""}.`;
}

export function mountZoneForm() {
  form.onsubmit = submit;
  form.onchange = changed;
  fields.cancel.onclick = stopDrawing;
  fields.undo.onclick = () => {
    state.corners.pop();
    changed();
  };
  return () => {
    const { corners } = state;
    form.hidden = !corners;
    patch(
      $("draw-tool"),
      !corners && !state.draft && actionButton("draw", "Draw zone", startDrawing),
    );
    if (!corners) return;
    fields.send.disabled = !state.mayAct;
    fields.speed.disabled = fields.unit.disabled = !("speedLimit" in policies());
    patch($("zone-shape"), shape(corners));
  };
}
