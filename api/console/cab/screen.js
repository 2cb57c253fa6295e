// A machine's own screen, for a tablet in its cab.

import { $, h, patch } from "../dom.js";
import { mountAlerts } from "../panels/alerts.js";
import { status } from "../panels/parts.js";
import { remedyButtons } from "../panels/remedies.js";
import { addView, state } from "../state.js";
import { byName, capital } from "../words.js";
import { faceOf, machinesNamed } from "./face.js";
import { spotCard } from "./spot-card.js";

/** The remedies that a machine's own token may follow, on its own spots. */
const OWN_REMEDIES = ["start-task", "reset"];

let face = null;

function remedies(alert) {
  if (state.user.Role !== "machine") return remedyButtons(alert);
  const isOwn = face.spots.some((spot) => spot.id === alert.place);
  const Remedies = alert.Remedies.filter((name) => isOwn && OWN_REMEDIES.includes(name));
  return remedyButtons({ ...alert, Remedies });
}

function waitingRow(truck, index) {
  const { Why } = truck.LastMile;
  const said = state.site.stateOf(truck);
  return h(
    "li",
    { key: truck.id },
    h("span", { class: "quiet" }, index ? "Then" : "Next"),
    h("b", null, truck.name),
    said.tone && status(said),
    h("span", { class: "quiet" }, Why && `${capital(Why)}.`),
  );
}

function working({ name, spots, waiting }) {
  const none = `${name} has no spot yet. The control room lays out the first.`;
  return [
    h(
      "header",
      { key: "header" },
      h("h2", null, name),
      h(
        "ol",
        { "aria-label": "Waiting trucks" },
        waiting.map(waitingRow),
        !waiting.length && h("li", { class: "quiet" }, "No truck is waiting."),
      ),
    ),
    h(
      "div",
      { key: "spots", class: "spots" },
      spots.map((spot) => spotCard(spot, face)),
      !spots.length && h("p", { class: "empty" }, none),
    ),
  ];
}

function choosing(found) {
  const { site } = state;
  const ids = found.length ? found : [...site.machines.keys()];
  const label = (id) => site.nameOf(id) + (found.length ? ` (${id})` : "");
  const links = ids
    .sort((a, b) => byName(label(a), label(b)))
    .map((id) => h("a", { href: `#machine=${id}` }, label(id)));
  const fault = `${found.length ? "Several machines are" : "No machine is"} called ${state.machine}.`;
  return h("nav", { key: "choice" }, h("h2", null, state.machine ? fault : "Which machine?"), links);
}

function render() {
  const { site, user } = state;
  if (!state.live.isLoaded) return;
  const found = machinesNamed(site, state.machine);
  face = found.length === 1 ? faceOf(site, found[0]) : null;
  state.isOwnMachine = Boolean(face) && face.id === user.Machine;
  $("whole-site").hidden = user.Role === "machine";
  patch($("cab"), face ? working(face) : choosing(found));
}

export function mountCab() {
  document.body.classList.add("cab");
  document.querySelector("main").append(h("section", { id: "cab" }), $("toasts"));
  $("user").before(h("a", { id: "whole-site", href: "#", hidden: true }, "Whole site"));
  addView(render);
  addView(mountAlerts((alert) => face?.concerns(alert), remedies));
}
