// The remedies for alerts about the site map: tying it to the earth, and saving a mended one.

import { h } from "../dom.js";
import { actionButton, give, objectionTo } from "./actions.js";
import { ask } from "./question.js";

/** A large map takes a while to read. */
const SLOW_MS = 120000;

const field = (label, input) => h("label", { class: "field" }, label, input);
const number = (min, max, more) =>
  h("input", { type: "number", min, max, step: "any", required: true, ...more });

async function georeference() {
  const epsg = number(1, 999999, { step: 1 });
  const [latitude, longitude] = [number(-90, 90), number(-180, 180)];
  const rotation = number(-360, 360, { value: 0 });
  const forms = [
    h("fieldset", null, field("EPSG code", epsg)),
    h(
      "fieldset",
      null,
      field("Latitude of x = 0, y = 0", latitude),
      field("Longitude of x = 0, y = 0", longitude),
      field("Degrees from east to the x axis, counter-clockwise", rotation),
    ),
  ];
  const kinds = ["A projected coordinate system", "Metres from a known point"];
  const kind = h("select", null, ...kinds.map((each) => h("option", null, each)));
  kind.onchange = () =>
    forms.forEach((form, index) => (form.hidden = form.disabled = index !== kind.selectedIndex));
  kind.onchange();
  const body = [
    field("The map’s x and y are in", kind),
    forms,
    h("p", null, "Each way that ends gets a primary queue, which is closed until you open it."),
  ];
  const title = "Tie the map to the earth";
  if (!(await ask({ title, body, yes: "Georeference", objection: objectionTo({}) }))) return;
  const Origin = { Latitude: latitude.valueAsNumber, Longitude: longitude.valueAsNumber };
  const fromPoint = { Origin, RotationDegrees: rotation.valueAsNumber };
  await give({
    label: "Georeference",
    method: "PUT",
    path: "api/map/georeference",
    body: JSON.stringify(kind.selectedIndex ? fromPoint : { Epsg: epsg.valueAsNumber }),
    timeoutMs: SLOW_MS,
    done: "The map is tied to the earth.",
  });
}

async function saveMap() {
  const file = h("input", { type: "file", accept: ".json", required: true });
  const message = h("input", { required: true, maxlength: 2000, autocomplete: "off" });
  const body = [
    field("Map document (JSON)", file),
    field("What changed", message),
    h("p", null, "It replaces the whole map, as its next revision. No queue moves."),
  ];
  const title = "Save a corrected map";
  if (!(await ask({ title, body, yes: "Save map", objection: objectionTo({}) }))) return;
  await give({
    label: "Save map",
    method: "PUT",
    path: `api/map?${new URLSearchParams({ message: message.value })}`,
    body: file.files[0],
    timeoutMs: SLOW_MS,
    done: "The map is saved.",
  });
}

export const georeferenceButton = () => actionButton("georeference", "Georeference…", georeference);
export const saveMapButton = () => actionButton("save-map", "Save map…", saveMap);
