// A machine's own screen, for a tablet in its cab.

import { $, h, patch } from "../dom.js";
import { machines } from "../edit/surroundings.js";
import { mountAlerts } from "../panels/alerts.js";
import { status } from "../panels/parts.js";
import { remedyButtons } from "../panels/remedies.js";
import { addView, state } from "../state.js";
import { byName, capital } from "../words.js";
import { faceOf } from "./face.js";
import { spotCard } from "./spot-card.js";

/** The remedies that a machine's own token may follow, on its own spots. */
const OWN_REMEDIES = ["start-task", "reset"];

let face = null;

/** A token's machine is known even before it is listed or has a spot. */
const known = () => [...new Set([...machines(), state.user.Machine].filter(Boolean))];

/** The ids that an `EquipmentId` or a `HID` may mean. */
function machinesNamed(name) {
  const wanted = name.toLowerCase();
  return known().filter((id) => id === wanted || state.site.nameOf(id).toLowerCase() === wanted);
}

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
    h("span", { class: "quiet" }, Why && `${capital(state.site.withNames(Why))}.`),
  );
}

/** A new spot needs a way in through queues that machines share, so it is an operator's to make. */
function noSpot(name) {
  const how =
    state.user.Role === "operator"
      ? `Go to Whole site, press Add place, and choose ${name} as its machine.`
      : "Ask the control room to add one for each side. It then appears here, for you to set and open.";
  return h("div", { class: "none" }, h("h3", null, `${name} has no spot yet`), h("p", null, how));
}

function working({ name, spots, waiting }) {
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
      !spots.length && noSpot(name),
    ),
  ];
}

function choosing(found) {
  const { site } = state;
  const ids = found.length ? found : known();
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
  const found = machinesNamed(state.machine);
  face = found.length === 1 ? faceOf(site, found[0]) : null;
  state.isOwnMachine = Boolean(face) && face.id === user.Machine;
  const [href, label] = user.Machine
    ? [`#machine=${user.Machine}`, `Back to ${site.nameOf(user.Machine)}`]
    : ["#", "Whole site"];
  patch($("way-back"), !state.isOwnMachine && h("a", { href }, label));
  patch($("cab"), face ? working(face) : choosing(found));
}

export function mountCab() {
  document.body.classList.add("cab");
  document.querySelector("main").append(h("section", { id: "cab" }), $("toasts"));
  $("user").before(h("p", { id: "way-back" }));
  addView(render);
  addView(mountAlerts((alert) => face?.concerns(alert), remedies));
}
