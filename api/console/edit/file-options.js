// What a person can say about a file. The service's faults call these by their command-line names.

import { h } from "../dom.js";
import { spaced } from "../words.js";
import { checkbox, choice, number, text, tick, wide } from "./fields.js";

const POLICIES = ["exclusion", "lowTraction", "roughRoad", "controlledAccess"];

const named = (label, option) => h("span", null, `${label} `, h("code", null, option));
const lines = (placeholder) => h("textarea", { rows: 2, placeholder, spellcheck: "false" });

export function fileOptions() {
  const single = {
    crs: text(null, { placeholder: "EPSG:28350, or local" }),
    as: choice([["", "Tell from the file"], "roads", "places", "zones"]),
    layer: text(null, { placeholder: "A name, or all" }),
  };
  const listed = { column: lines("Heading=Brg"), default: lines("Action=DumpPaddock") };
  const flags = { update: checkbox(), delete_missing: checkbox() };
  const policies = POLICIES.map((name) => [name, checkbox()]);
  const speed = number(null, { required: false, min: 0 });
  const element = h(
    "details",
    { class: "wide" },
    h("summary", null, "Options"),
    h(
      "div",
      { class: "fields" },
      wide(named("Coordinate system", "--crs"), single.crs),
      wide(named("Read as", "--as"), single.as),
      wide(named("Layer or sheet", "--layer"), single.layer),
      wide(named("Columns, one a line", "--column"), listed.column),
      wide(named("Defaults, one a line", "--default"), listed.default),
      tick(named("Change what differs", "--update"), flags.update),
      tick(named("Delete what the file lacks", "--delete-missing"), flags.delete_missing),
      h(
        "fieldset",
        { class: "wide" },
        h("legend", null, named("For every zone", "--policy")),
        policies.map(([name, box]) => h("label", null, box, spaced(name))),
        h("label", { class: "inline" }, "Speed limit (km/h)", speed),
      ),
    ),
  );

  function query() {
    const chosen = policies.filter(([, box]) => box.checked).map(([name]) => [name, {}]);
    // The protocol's limit is in metres a second.
    const limit = { type: "absolute", value: +(speed.valueAsNumber / 3.6).toFixed(3) };
    if (speed.value) chosen.push(["speedLimit", limit]);
    const pairs = [
      ...Object.entries(single).map(([name, { value }]) => [name, value]),
      ...Object.entries(listed).flatMap(([name, { value }]) =>
        value.split("\n").map((line) => [name, line]),
      ),
      ...Object.entries(flags).map(([name, { checked }]) => [name, checked ? "true" : ""]),
      ["policies", chosen.length ? JSON.stringify(Object.fromEntries(chosen)) : ""],
    ];
    return String(new URLSearchParams(pairs.filter(([, value]) => value.trim())));
  }

  return { element, query };
}
