// Each haulage system's connection, and the banner of an all-stop.

import { $, h, patch } from "../dom.js";
import { state } from "../state.js";
import { several } from "../words.js";
import { since, status } from "./parts.js";

/** Connections are not logged, so the past and a standby node do not know them. */
export function connection({ Connected, Transport, LastHeard }) {
  if (Connected === undefined) return { text: "Link not known" };
  if (Connected) return { text: `Connected, ${Transport}` };
  const heard = LastHeard ? `, heard ${since(LastHeard)} ago` : "";
  return { text: `Not connected${heard}`, tone: "warning" };
}

const row = (fleet) =>
  h(
    "li",
    { key: fleet.id, title: `AHSId ${fleet.id}, ${several(fleet.size, "machine")}` },
    h("b", null, fleet.name),
    fleet.AllStop && status({ text: "All-stop", tone: "alarm" }),
    status(connection(fleet)),
  );

export function renderFleets() {
  const fleets = [...state.site.fleets.values()];
  $("fleets").hidden = !fleets.length;
  patch($("fleets"), fleets.map(row));
  const stopped = fleets.filter((fleet) => fleet.AllStop).map((fleet) => fleet.name);
  $("all-stop").hidden = !stopped.length;
  patch(
    $("all-stop"),
    stopped.length > 0 && [
      h("b", null, "All-stop."),
      ` The trucks of ${stopped.join(" and ")} are granted nothing until it is ended at their AHS.`,
    ],
  );
}
