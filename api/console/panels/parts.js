// Small pieces that the panels share.

import { h } from "../dom.js";
import { state } from "../state.js";
import { duration } from "../words.js";

const TONES = { alarm: "Alarm", warning: "Warning" };

/** A triangle or a diamond, as on the map. */
export const mark = (tone) =>
  tone && h("i", { class: `mark ${tone}`, role: "img", "aria-label": TONES[tone] });

export const status = ({ text, tone }) =>
  h("span", { class: `status ${tone ?? ""}` }, mark(tone), text);

export function link(kind, id) {
  const name = kind === "truck" ? state.site.nameOf(id) : state.site.find(kind, id)?.name;
  if (!name) return kind === "place" ? `Place ${id}` : "a deleted zone";
  if (state.machine !== null) return h("span", null, name);
  const onclick = () => state.select(kind, id);
  return h("button", { type: "button", class: "link", key: kind + id, onclick }, name);
}

export const joined = (parts, between) =>
  parts.flatMap((part, index) => (index ? [between, part] : [part]));

export const since = (time) => duration((state.time - Date.parse(time)) / 1000);

/** Rows of a name and a value. One with no value is left out. */
export const facts = (rows) =>
  h(
    "dl",
    { class: "facts", key: "facts" },
    Object.entries(rows)
      .filter(([, value]) => value && value.length !== 0)
      .map(([name, value]) => [h("dt", { key: name }, name), h("dd", { key: `${name}:` }, value)]),
  );

export const section = (title, ...body) => h("section", { key: title }, h("h3", null, title), body);

export const pairs = (rows) =>
  h(
    "ul",
    { class: "pairs" },
    rows.map(([key, ...cells]) => h("li", { key }, cells)),
  );
