// What a new site needs next. It is shown until the site has a truck, and a spot that one can reach.

import { $, h, patch } from "../dom.js";
import { changed, state } from "../state.js";

let isDismissed = false;

/** Whether a spot has been used, or is open along with every queue of a way in. */
function hasOpened({ places }) {
  const isOpen = (id) => places.get(id)?.wire.PlaceState === "Open";
  for (const { chains, line, wire } of places.values()) {
    const isUsed = line.length > 0 || wire.ServiceCount > 0;
    if (chains.some((chain) => isUsed || chain.every(isOpen))) return true;
  }
  return false;
}

function steps(site) {
  const { places, roads, trucks } = site;
  const has = (shape) => [...places.values()].some((place) => place.shape === shape);
  return [
    [
      "Import the roads",
      roads.length > 0 || places.size > 0,
      "Drop a file of roads on the map, or press Import file. A survey of places will do as well.",
    ],
    ["Add a primary queue", has("primary"), "Press Add place, and click where a road ends."],
    ["Add spots", has("spot"), "Press Add place or Add paddock, and link a queue."],
    [
      "Open them",
      hasOpened(site),
      "Trucks use only what is open. Click a spot and press Open, and do the same for its queue.",
    ],
    [
      "Connect the trucks",
      trucks.size > 0,
      "They appear when their haulage system connects and sends its fleet.",
    ],
  ];
}

export function renderFirstSteps() {
  const { site, isLoaded } = state.live;
  const isBusy = state.draft || state.corners || state.isPast;
  // A site that has run is not new again when everything is closed for a blast.
  isDismissed ||= site.trucks.size > 0 && hasOpened(site);
  const panel = $("first-steps");
  panel.hidden = Boolean(!isLoaded || isBusy || isDismissed);
  if (panel.hidden) return;
  const all = steps(site);
  const next = all.find(([, isDone]) => !isDone);
  const item = (step) => {
    const [title, isDone, how] = step;
    return step === next
      ? h("li", { "aria-current": "step" }, h("b", null, title), h("p", null, how))
      : h("li", { class: "quiet" }, title, isDone && " ✓");
  };
  const onclick = () => {
    isDismissed = true;
    changed();
  };
  const hide = { type: "button", class: "close", "aria-label": "Hide the first steps", onclick };
  patch(
    panel,
    h("header", null, h("h2", { class: "title" }, "First steps"), h("button", hide, "×")),
    h("ol", null, all.map(item)),
    !state.isOperator && h("p", { class: "quiet" }, "These need an operator's token."),
  );
}
