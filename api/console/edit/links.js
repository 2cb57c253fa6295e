// The ways in to a place that is being drawn: a spot's chains, or a staging queue's parents.

import { distance, nearest } from "../data/ground.js";
import { h, patch } from "../dom.js";
import { radiusAt } from "../map/paint-places.js";
import { changed, state } from "../state.js";
import { waysOf } from "./effects.js";
import { some } from "./fields.js";
import { unfinished } from "./saving.js";
import { places } from "./surroundings.js";

const MOST_OFFERED = 50;

const placeOf = (id) => state.live.site.places.get(id);
const queues = () => places().filter((place) => place.shape !== "spot");

/** Each route from a primary queue to this one. */
function routesTo(id) {
  const queue = placeOf(id);
  if (queue?.shape !== "staging") return queue ? [[id]] : [];
  return queue.parents.flatMap(routesTo).map((route) => [...route, id]);
}

export class Links {
  #list = h("ul", { class: "pairs" });
  #choice = h("select", { "aria-label": "Link a queue" });
  element = h(
    "fieldset",
    { class: "wide" },
    h("legend", null, "Ways in"),
    this.#list,
    this.#choice,
  );

  /** Each route is a list of queue ids in driving order. A parent is a route of one. */
  constructor(routes, { areChains, own }) {
    Object.assign(this, { routes, areChains, own });
    this.#choice.onchange = () => {
      if (this.#choice.value) this.#add(this.#choice.value);
      this.#choice.value = "";
    };
  }

  #add(id) {
    const all = [...this.routes, ...(this.areChains ? routesTo(id) : [[id]])];
    this.routes = [...new Map(all.map((route) => [String(route), route])).values()];
    changed();
  }

  /** Links the queue at that point of the map, and says whether there was one. */
  pick(point, scale) {
    const queue = nearest(queues(), point, (radiusAt(scale) + 4) / scale);
    const isLink = Boolean(queue) && queue.id !== this.own;
    if (isLink) this.#add(queue.id);
    return isLink;
  }

  get ways() {
    return this.routes.flatMap(([id]) => (placeOf(id) ? waysOf(placeOf(id)) : []));
  }

  get closedWords() {
    const linked = [...new Set(this.routes.flat())].map(placeOf);
    const names = linked.flatMap((queue) => (queue?.look === "Closed" ? queue.name : []));
    return names.length > 0 && `No truck comes through ${some(names)} until you open it.`;
  }

  /** On the ground, each ending at that point. */
  lines(end) {
    return this.routes.map((route) => [...route.map(placeOf).filter(Boolean), end]);
  }

  attributes() {
    if (!this.routes.length) throw unfinished("Link a queue, so that trucks have a way in.");
    const gone = this.routes.flat().find((id) => !placeOf(id));
    if (gone) throw unfinished(`Queue ${gone} is no longer on the site. Unlink it.`);
    if (!this.areChains) return { ParentQueueId: this.routes.flat().map(BigInt) };
    const chain = ([primary, ...stages]) => ({
      LinkWayId: BigInt(placeOf(primary).wire.LinkWayId),
      LinkQueuePrimary: BigInt(primary),
      LinkQueueStage: stages.map(BigInt),
    });
    return { ServiceChain: this.routes.map(chain) };
  }

  /** Offers the queues that are nearest to the point. */
  render(point) {
    const row = (route) => {
      const words = route.map((id) => placeOf(id)?.name ?? `Queue ${id}`).join(" → ");
      const onclick = () => {
        this.routes = this.routes.filter((each) => each !== route);
        this.#choice.focus();
        changed();
      };
      const remove = h("button", { type: "button", onclick }, "Unlink");
      return h("li", { key: String(route) }, h("span", null, words), remove);
    };
    patch(this.#list, this.routes.map(row));
    const offered = queues().filter((queue) => queue.id !== this.own);
    if (point) offered.sort((a, b) => distance(a, point) - distance(b, point));
    patch(
      this.#choice,
      h("option", { value: "" }, offered.length ? "Link a queue…" : "Add a queue first"),
      offered
        .slice(0, MOST_OFFERED)
        .map(({ id, name }) => h("option", { key: id, value: id }, name)),
    );
  }
}
