// The list of trucks, places or zones, and the search through them. Only rows in sight exist.

import { placeState, zoneState } from "../data/things.js";
import { $, h, patch } from "../dom.js";
import { changed, state } from "../state.js";
import { count, tailOf } from "../words.js";
import { status } from "./parts.js";

const ROW_PX = 28;
const KINDS = {
  truck: {
    title: "Trucks",
    all: (site) => site.trucks,
    stateOf: (truck) => state.site.stateOf(truck),
  },
  place: { title: "Places", all: (site) => site.places, stateOf: placeState },
  zone: { title: "Zones", all: (site) => site.zones, stateOf: zoneState },
};

const [search, list] = [$("search"), $("rows")];
let tab = "truck";
let rows = [];
let builtFrom = [];
let active = -1;

/** The machine or area that a spot belongs to, or that a truck is bound for. */
function ownerOf(kind, thing) {
  const { site } = state;
  if (kind === "place") return site.areas.get(thing.area)?.name ?? "";
  const { EquipmentId, AreaId, PlaceId } = thing.LastMile ?? {};
  if (EquipmentId) return site.nameOf(EquipmentId);
  return AreaId !== undefined ? `Area ${AreaId}` : PlaceId ? `Spot ${PlaceId}` : "";
}

function find(text) {
  const words = text.split(/\s+/);
  const [exact, others] = [[], []];
  for (const [kind, { all, stateOf }] of Object.entries(KINDS)) {
    for (const thing of all(state.site).values()) {
      const name = thing.name.toLowerCase();
      const [numbered] = name.split(" “");
      if ([name, numbered, thing.id].includes(text)) exact.push({ kind, id: thing.id });
      else {
        const said = `${name} ${ownerOf(kind, thing)} ${stateOf(thing).text}`.toLowerCase();
        if (words.every((word) => said.includes(word))) others.push({ kind, id: thing.id });
      }
    }
  }
  return [...exact, ...others];
}

function build() {
  const { site } = state;
  const text = search.value.trim().toLowerCase();
  const sizes = Object.values(KINDS).map(({ all }) => all(site).size);
  // A search stands until it is changed, so that its results don't move under the hand.
  const from = [site, text, tab, ...sizes, !text && tab !== "place" && KINDS[tab].all(site)];
  if (from.every((each, index) => each === builtFrom[index])) return;
  builtFrom = from;
  rows = text ? find(text) : Array.from(KINDS[tab].all(site).keys(), (id) => ({ kind: tab, id }));
}

function row({ kind, id }, index) {
  const thing = state.site.find(kind, id);
  const props = {
    key: kind + id,
    id: `row-${index}`,
    role: "option",
    class: index === active ? "row active" : "row",
    "aria-selected": String(state.isSelected(kind, id)),
    "aria-posinset": index + 1,
    "aria-setsize": rows.length,
    style: { top: `${index * ROW_PX}px` },
    onclick: () => choose(index),
  };
  const owner = thing && h("span", { class: "owner" }, tailOf(ownerOf(kind, thing)));
  return (
    thing && h("div", props, h("b", null, thing.name), owner, status(KINDS[kind].stateOf(thing)))
  );
}

function choose(index) {
  active = index;
  if (rows[index]) state.select(rows[index].kind, rows[index].id);
}

function render() {
  build();
  const tabs = Object.entries(KINDS).map(([kind, { title, all }]) => {
    const onclick = () => {
      [tab, search.value] = [kind, ""];
      restart();
    };
    const props = {
      type: "button",
      "aria-pressed": String(kind === tab && !search.value),
      onclick,
    };
    return h("button", props, title, " ", h("span", null, count(all(state.site).size)));
  });
  patch($("tabs"), tabs);
  const first = Math.max(0, Math.floor(list.scrollTop / ROW_PX) - 3);
  const shown = rows.slice(first, first + Math.ceil(innerHeight / ROW_PX) + 6);
  const style = { height: `${rows.length * ROW_PX}px` };
  const none =
    !rows.length && h("p", { class: "empty" }, search.value ? "Nothing matches." : "None.");
  patch(
    list,
    h(
      "div",
      { style },
      shown.map((each, index) => row(each, first + index)),
    ),
    none,
  );
  for (const element of [search, list]) {
    element.setAttribute("aria-activedescendant", active < 0 ? "" : `row-${active}`);
  }
}

function restart() {
  [active, list.scrollTop] = [search.value ? 0 : -1, 0];
  render();
}

function onKey(event) {
  const page = Math.floor(list.clientHeight / ROW_PX);
  const ends = event.target === list && { Home: -rows.length, End: rows.length };
  const step = { ArrowDown: 1, ArrowUp: -1, PageDown: page, PageUp: -page, ...ends }[event.key];
  if (event.key === "Enter") choose(active);
  if (!step) return;
  event.preventDefault();
  active = Math.max(0, Math.min(rows.length - 1, active + step));
  const top = active * ROW_PX;
  list.scrollTop = Math.min(top, Math.max(list.scrollTop, top + ROW_PX - list.clientHeight));
  changed();
}

export function mountBrowser() {
  search.oninput = restart;
  search.onkeydown = list.onkeydown = onKey;
  list.onscroll = render;
  return render;
}
