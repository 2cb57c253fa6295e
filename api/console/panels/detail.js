// The right-hand panel: the selection and its history, or else what is happening on the site.

import { $, h, patch } from "../dom.js";
import { state } from "../state.js";
import { capital, day, timeOfDay } from "../words.js";
import { reportButton } from "./incident.js";
import { section, status } from "./parts.js";
import { placePanel } from "./place.js";
import { truckPanel } from "./truck.js";
import { zonePanel } from "./zone.js";

const PANELS = { truck: truckPanel, place: placePanel, zone: zonePanel };
const TONES = {
  ExceptionReported: "alarm",
  PlaceFenced: "warning",
  ZoneRejected: "warning",
  SyncRejected: "warning",
  OutOfSync: "warning",
  InputRefused: "warning",
};

function entry(event, today) {
  const onclick = () => state.past.show(event.Position);
  const when = (day(event.Time) === today ? "" : `${day(event.Time)} `) + timeOfDay(event.Time);
  const title = `Show the site at this moment (position ${event.Position}, by ${event.Actor})`;
  return h(
    "li",
    { key: event.Id, class: TONES[event.Type] },
    h("button", { type: "button", class: "link", title, onclick }, when),
    h("p", null, event.Sentence),
  );
}

function timeline() {
  const { history } = state;
  if (history.fault && state.live.historyPercent !== null) {
    return h("p", { class: "quiet" }, "This appears once the history has been read.");
  }
  const today = day(state.time);
  const earlier = {
    type: "button",
    key: "earlier",
    onclick: () => history.isLoading || history.readEarlier(),
  };
  return [
    h(
      "ol",
      { class: "timeline", key: "timeline" },
      history.events.map((event) => entry(event, today)),
    ),
    history.fault && h("p", { class: "fault" }, history.fault),
    history.hasMore && h("button", earlier, history.isLoading ? "Loading…" : "Earlier"),
    !history.hasMore && !history.events.length && h("p", { class: "quiet" }, "Nothing yet."),
  ];
}

function selected({ kind, id }) {
  const thing = state.selected;
  const gone = state.past.site
    ? "It was not on the site at that moment."
    : "It is not on the site now.";
  const panel = thing ? PANELS[kind](thing) : { about: gone };
  const name = thing?.name ?? (kind === "place" ? `Place ${id}` : capital(kind));
  const close = {
    type: "button",
    "aria-label": "Clear the selection",
    onclick: () => state.select(null),
  };
  return h(
    "article",
    { key: kind + id },
    h(
      "header",
      null,
      h("h2", null, name),
      panel.status && status(panel.status),
      h("button", { ...close, key: "close", class: "close" }, "×"),
    ),
    h("p", { class: "quiet" }, panel.about),
    panel.body,
    section("History", reportButton(kind, id, name), timeline()),
  );
}

export function renderDetail() {
  const panel = $("detail");
  panel.hidden = Boolean(state.corners || state.draft);
  if (panel.hidden || !state.live.isLoaded) return;
  const before = panel.firstChild;
  const site = () =>
    h("article", { key: "site" }, h("h2", { class: "title" }, "Activity"), timeline());
  const hadFocus = panel.contains(document.activeElement);
  patch(panel, state.selection ? selected(state.selection) : site());
  if (panel.firstChild !== before) panel.scrollTop = 0;
  if (hadFocus && !panel.contains(document.activeElement)) panel.focus();
}
