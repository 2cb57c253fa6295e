// Open alerts, each with its remedies: alarms first, and the oldest first among equals.

import { $, h, patch } from "../dom.js";
import { changed, state } from "../state.js";
import { count, spaced } from "../words.js";
import { buttons } from "./actions.js";
import { toldStatus } from "./fences.js";
import { link, mark, since } from "./parts.js";
import { remedyButtons } from "./remedies.js";

const PAGE = 30;

let most = PAGE;
let shown = [];
let shownOf = null;
let isPointedAt = false;

function card(alert, isOpen, remedies) {
  const [first, ...others] = [
    ...alert.VehicleIds.map((id) => link("truck", id)),
    alert.place && link("place", alert.place),
    alert.ZoneId && link("zone", alert.ZoneId),
    state.site.fleets.get(alert.AHSId)?.name,
  ].filter(Boolean);
  const told = alert.Remedies.includes("release") && toldStatus(alert.place, alert.VehicleId);
  return h(
    "li",
    { key: alert.id, class: `alert ${isOpen ? alert.tone : "cleared"}`, inert: !isOpen },
    h(
      "header",
      null,
      mark(alert.tone),
      h("b", null, spaced(alert.Kind)),
      h("span", { class: "subject" }, first),
      h("time", null, isOpen ? since(alert.Since) : "Cleared"),
    ),
    h("p", null, alert.Text),
    told && h("p", { class: "told" }, told),
    buttons(remedies(alert), others),
  );
}

function render(concerns, remedies) {
  const { site } = state;
  const alerts = site.alerts.filter(concerns);
  const open = new Set(alerts.map((alert) => alert.id));
  const sorted = alerts.toSorted((a, b) => (b.tone === "alarm") - (a.tone === "alarm"));
  // Under the pointer nothing shifts, or a click meant for one truck could send another on its way.
  const kept = isPointedAt && shownOf === site ? shown : [];
  const keptIds = new Set(kept.map((alert) => alert.id));
  const added = sorted.filter((alert) => !keptIds.has(alert.id));
  const room = Math.max(0, most - kept.filter((alert) => open.has(alert.id)).length);
  [shown, shownOf] = [[...kept, ...added.slice(0, room)], site];
  const more = () => {
    most += PAGE;
    changed();
  };
  const isCurrent = state.isPast || (state.live.isLoaded && !state.live.trouble);
  const none = state.past.site ? "There were no alerts." : isCurrent ? "No alerts." : "Not known.";
  patch(
    $("alerts-title"),
    "Alerts",
    open.size > 0 && h("span", { class: "badge" }, count(open.size)),
  );
  patch(
    $("alert-list"),
    shown.map((alert) => card(alert, open.has(alert.id), remedies)),
    !shown.length && h("li", { key: "none", class: "empty" }, none),
    added.length > room &&
      h(
        "li",
        { key: "more" },
        h("button", { type: "button", onclick: more }, `${count(added.length - room)} more`),
      ),
  );
}

/** Shows the alerts that pass `concerns`, each with the buttons that `remedies` gives. */
export function mountAlerts(concerns = () => true, remedies = remedyButtons) {
  $("alert-list").onpointerenter = () => (isPointedAt = true);
  $("alert-list").onpointerleave = () => {
    isPointedAt = false;
    changed();
  };
  return () => render(concerns, remedies);
}
