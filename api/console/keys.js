// Keys that work anywhere. None gives an order.

import { $ } from "./dom.js";
import { finish } from "./edit/draft.js";
import { addPaddock, addPlace, chooseFile, editSelected } from "./edit/tools.js";
import { playOrPause } from "./panels/playback.js";
import { step } from "./panels/time.js";
import { startDrawing, stopDrawing } from "./panels/zone-form.js";
import { state } from "./state.js";

function details() {
  if (state.draft) return $("draft").querySelector("summary, input, select, button");
  return state.corners ? $("zone-form").elements.title : $("detail");
}

function escape() {
  if (state.draft) finish();
  else if (state.corners) stopDrawing();
  else state.select(null);
}

const KEYS = {
  "/": () => $("search").select(),
  a: () => $("alert-list").querySelector("li:not([inert]) button")?.focus(),
  m: () => $("map").focus(),
  d: () => details().focus(),
  t: () => $("slider").focus(),
  z: startDrawing,
  s: addPlace,
  g: addPaddock,
  i: chooseFile,
  e: editSelected,
  "[": () => step(-1),
  "]": () => step(1),
  p: playOrPause,
  n: () => state.past.show(null),
  "?": () => $("keys").showModal(),
  escape,
};

export function bindKeys() {
  $("show-keys").onclick = KEYS["?"];
  addEventListener("keydown", (event) => {
    const act = KEYS[event.key?.toLowerCase()];
    if (!act || event.ctrlKey || event.metaKey || event.altKey) return;
    if (document.querySelector("dialog[open]")) return;
    if (event.target.matches("input:not([type=range], [type=checkbox]), select, textarea")) {
      if (event.key !== "Escape") return;
      event.preventDefault(); // The browser would also empty the search, under its results.
      event.target.blur();
      return;
    }
    event.preventDefault();
    act();
  });
}
