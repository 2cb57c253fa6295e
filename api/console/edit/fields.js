// The controls and lines of text that drafts are made of.

import { h } from "../dom.js";
import { mark } from "../panels/parts.js";
import { count, spaced } from "../words.js";
import { ORIGINS } from "./outline.js";

const ENTRIES = ["BackIn", "PullThrough", "BackOut", "BackThrough"];
const MOST_COUNT = 2 ** 31 - 1;

export const text = (value, props) => h("input", { value, autocomplete: "off", ...props });

export const number = (value, props) =>
  h("input", { type: "number", step: "any", required: true, value, ...props });

export const whole = (value, props) =>
  number(value, { min: 0, max: MOST_COUNT, step: 1, ...props });

/** Text, since a number field would round 64 bits. */
export const wayId = (value) =>
  text(value, { required: true, inputmode: "numeric", pattern: "\\d{1,20}", title: "A number" });

export const checkbox = () => h("input", { type: "checkbox" });

/** Each option is a name of the service's, or a value with its label. */
export function choice(options, chosen) {
  const pairs = options.map((each) => (Array.isArray(each) ? each : [each, spaced(each)]));
  const option = ([value, label]) => h("option", { value, selected: value === chosen }, label);
  return h("select", null, pairs.map(option));
}

export const field = (label, control) => h("label", { class: "field" }, label, control);
export const wide = (label, control) => h("label", { class: "field wide" }, label, control);
export const tick = (label, control) => h("label", { class: "wide" }, control, label);

export const stanceControls = ({ Heading, PlaceIO, Origin }) => ({
  Heading: whole(Heading, { max: 359 }),
  PlaceIO: choice(ENTRIES, PlaceIO),
  Origin: choice(ORIGINS, Origin),
});

export const stanceFields = ({ PlaceIO, Origin }) => [
  field("Truck enters", PlaceIO),
  field("Point of the truck", Origin),
];

export const note = (words) => words && h("p", null, words);
export const aside = (words) => words && h("p", { class: "quiet" }, words);
export const caution = (words, tone = "warning") =>
  words && h("p", { class: `caution ${tone}` }, mark(tone), words);

/** The first few in words, and how many more there are. */
export function some(names, most = 8) {
  const more = names.length > most ? ` and ${count(names.length - most)} more` : "";
  return names.slice(0, most).join(", ") + more;
}
