// A zone and its rollout, truck by truck.

import { rollout, zoneState } from "../data/things.js";
import { h } from "../dom.js";
import { reshapeButton } from "../edit/tools.js";
import { state } from "../state.js";
import { byName, capital, count, moment, policiesOf, several } from "../words.js";
import { buttons, orderButton } from "./actions.js";
import * as orders from "./orders.js";
import { facts, link, section, status } from "./parts.js";

const MOST_AWAITED = 40;
const MOST_DONE = 60;

const andMore = (all, most) =>
  all.length > most && h("p", { class: "quiet" }, `and ${count(all.length - most)} more`);

function awaited(zone, { EquipmentId: id, Why }) {
  return h(
    "li",
    { key: id },
    link("truck", id),
    status({ text: zone.Trucks[id], tone: "warning" }),
    h("p", { class: "quiet" }, `${capital(Why)}.`),
    buttons(orderButton(orders.resync(id)), orderButton(orders.excuse(id))),
  );
}

function trucks(zone) {
  const { all, done } = rollout(zone);
  const waiting = new Set(zone.WaitingFor.map((each) => each.EquipmentId));
  const others = Object.keys(zone.Trucks)
    .filter((id) => !waiting.has(id))
    .sort((a, b) => byName(state.site.nameOf(a), state.site.nameOf(b)));
  const verb = zone.State === "PendingDelete" ? "Dropped" : "Activated";
  const chip = (id) =>
    h("li", { key: id }, link("truck", id), zone.Trucks[id] === "Excused" ? " excused" : " ✓");
  return section(
    "Rollout",
    h("progress", { max: all || 1, value: done, "aria-label": "Rollout" }),
    h(
      "p",
      null,
      all
        ? `${verb} by ${count(done)} of ${several(all, "truck")}`
        : "There is no autonomous truck to send it to.",
    ),
    h(
      "ul",
      { class: "pairs" },
      zone.WaitingFor.slice(0, MOST_AWAITED).map((each) => awaited(zone, each)),
    ),
    h("div", null, andMore(zone.WaitingFor, MOST_AWAITED)),
    h("ul", { class: "chips" }, others.slice(0, MOST_DONE).map(chip)),
    andMore(others, MOST_DONE),
  );
}

export function zonePanel(zone) {
  const missed = zone.DeadlineMissed && status({ text: "Missed", tone: "warning" });
  return {
    status: zoneState(zone),
    about: `Zone · ${policiesOf(zone)}`,
    body: [
      facts({
        Created: moment(zone.Created),
        Deadline: zone.deadline && [moment(zone.deadline), " ", missed],
        Replaces: zone.Replaces && link("zone", zone.Replaces),
        "Replaced by": zone.ReplacedBy && link("zone", zone.ReplacedBy),
      }),
      buttons(
        reshapeButton(zone),
        zone.State !== "PendingDelete" && orderButton(orders.deleteZone(zone)),
      ),
      trucks(zone),
    ],
  };
}
