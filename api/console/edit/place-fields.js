// The form of a spot or a queue, and the attributes that it stands for.

import { h } from "../dom.js";
import { state } from "../state.js";
import * as form from "./fields.js";
import { Links } from "./links.js";
import { newMachineButton } from "./new-machine.js";
import { machines } from "./surroundings.js";

export const SHAPES = { spot: "Spot", primary: "Primary queue", staging: "Staging queue" };

const ACTIONS = ["Load", "DumpCrusher", "DumpPaddock", "DumpOverEdge", "Fuel", "Park", "Wait"];
const NEW_SPOT = { Heading: 0, PlaceIO: "BackIn", Origin: "Axle" };
const NEW_QUEUE = { Heading: 0, PlaceIO: "PullThrough", Origin: "Front", Capacity: 3 };
const FIXED = ["Action", "OwnerWayId", "OwnerGUID", "LinkWayId"];

const { field, wide } = form;

function controlsOf(shape, wire) {
  const owners = machines().map((id) => [id, state.live.site.nameOf(id)]);
  const own = {
    spot: {
      Action: form.choice(ACTIONS, wire.Action),
      OwnerWayId: form.wayId(wire.OwnerWayId),
      OwnerGUID: form.choice([["", "None"], ...owners], wire.OwnerGUID),
    },
    primary: { Capacity: form.whole(wire.Capacity), LinkWayId: form.wayId(wire.LinkWayId) },
    staging: { Capacity: form.whole(wire.Capacity) },
  };
  const limit = { required: false, placeholder: "No limit" };
  return {
    Name: form.text(wire.Name, { maxlength: 256 }),
    Latitude: form.number(wire.Latitude, { min: -90, max: 90 }),
    Longitude: form.number(wire.Longitude, { min: -180, max: 180 }),
    Elevation: form.number(wire.Elevation),
    ...form.stanceControls(wire),
    ServiceMaxUtilization: form.whole(wire.ServiceMaxUtilization, limit),
    ...own[shape],
  };
}

function valueOf(key, { type, value }) {
  if (value.trim() === "") return null;
  if (key.endsWith("WayId")) return /^\d+$/.test(value) ? BigInt(value) : null;
  return type === "number" ? Number(value) : value.trim();
}

export const routesOf = (place) =>
  place.shape === "spot"
    ? place.chains.map((chain) => chain.slice(0, -1))
    : place.parents.map((id) => [id]);

/** Filled in from `like`, which is the place itself if `isNew` is false. */
export function placeFields(shape, like, isNew) {
  const wire = { ...(shape === "spot" ? NEW_SPOT : NEW_QUEUE), ...like?.wire };
  if (isNew) Object.assign(wire, { Latitude: null, Longitude: null, Elevation: null });
  const controls = controlsOf(shape, { ...wire, Name: isNew ? null : like.givenName });
  // Trucks find a place by these, so the service never changes them.
  for (const key of isNew ? [] : FIXED) controls[key]?.setAttribute("disabled", "");
  const linking = { areChains: shape === "spot", own: isNew ? null : like.id };
  const links = shape === "primary" ? null : new Links(like ? routesOf(like) : [], linking);
  const open = form.checkbox();
  const optional = (label, key) => controls[key] && field(label, controls[key]);
  const element = h(
    "div",
    { class: "fields wide" },
    wide("Name", controls.Name),
    optional("Task", "Action"),
    optional("Machine", "OwnerGUID"),
    isNew && controls.OwnerGUID && newMachineButton(controls.OwnerGUID),
    optional("Area number", "OwnerWayId"),
    optional("Way number", "LinkWayId"),
    optional("Capacity", "Capacity"),
    field("Most uses", controls.ServiceMaxUtilization),
    links?.element,
    field("Heading (°)", controls.Heading),
    field("Elevation (m)", controls.Elevation),
    field("Latitude", controls.Latitude),
    field("Longitude", controls.Longitude),
    form.stanceFields(controls),
    isNew && form.tick("Open it to trucks", open),
  );
  const values = () =>
    Object.fromEntries(Object.entries(controls).map(([key, each]) => [key, valueOf(key, each)]));
  return { element, controls, links, open, values };
}
