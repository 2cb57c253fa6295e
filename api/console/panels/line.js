// Putting a queue's line in the order in which its trucks really stand.

import { h, patch } from "../dom.js";
import { state } from "../state.js";
import { actionButton, give, objectionTo } from "./actions.js";
import { ask } from "./question.js";
import { toast } from "./toasts.js";

const waitsToEnter = (truck, { wire, line }) =>
  truck.LastMile &&
  !truck.holds.length &&
  String(truck.LastMile.FromWayId) === String(wire.LinkWayId) &&
  !line.some((claim) => claim.VehicleId === truck.id);

/** Front first: the trucks in the line, then those that wait to enter it. */
function members(site, queue) {
  const inside = queue.line.map(({ VehicleId, Fenced, Reached }) => ({
    id: VehicleId,
    note: [Reached && "reported the front", Fenced && "fenced"].filter(Boolean).join(", "),
  }));
  const outside = [...site.trucks.values()]
    .filter((truck) => waitsToEnter(truck, queue))
    .sort((a, b) => Date.parse(a.LastMile.Since) - Date.parse(b.LastMile.Since))
    .map(({ id }) => ({ id, note: "waits to enter" }));
  return [...inside, ...outside];
}

/** The queues in which a truck stands, or which it waits to enter. */
export function queuesOf(truck) {
  const { places } = state.site;
  const claimed = [...truck.holds, ...truck.fences].map((id) => places.get(id));
  const isEntered = (place) => place.shape === "primary" && waitsToEnter(truck, place);
  const entered = truck.holds.length ? [] : [...places.values()].filter(isEntered);
  return [...claimed, ...entered].filter((place) => place && place.shape !== "spot");
}

/** A list whose buttons rearrange `trucks` in place. */
function sortable(trucks) {
  const list = h("ol", { class: "line" });
  const mover = (index, step, word) => {
    const { id } = trucks[index];
    const onclick = () => {
      trucks.splice(index + step, 0, ...trucks.splice(index, 1));
      render();
      const row = list.children[index + step];
      (row.querySelector(`[data-key=${word}]:enabled`) ?? row.querySelector(":enabled")).focus();
    };
    const label = `Move ${state.site.nameOf(id)} ${word.toLowerCase()}`;
    const props = { key: word, type: "button", disabled: !trucks[index + step], onclick };
    return h("button", { ...props, "aria-label": label }, `${step < 0 ? "↑" : "↓"} ${word}`);
  };
  const row = ({ id, note }, index) =>
    h(
      "li",
      { key: id },
      h("b", null, `${index + 1}. ${state.site.nameOf(id)}`),
      h("span", { class: "quiet" }, note),
      mover(index, -1, "Forward"),
      mover(index, 1, "Back"),
    );
  const render = () => patch(list, trucks.map(row));
  render();
  return list;
}

async function reorder(id) {
  const { live } = state;
  const now = () => live.site.places.has(id) && members(live.site, live.site.places.get(id));
  const [before, trucks, { name }] = [now(), now(), live.site.places.get(id)];
  const body = [
    h("p", null, "List the trucks as they stand, from the front. They are sent on in that order."),
    sortable(trucks),
    h(
      "p",
      { class: "quiet" },
      "A truck that you put back may lose a place beyond the queue. That place is then fenced.",
    ),
  ];
  const objection = objectionTo({ basis: now });
  if (!(await ask({ title: `Put ${name} in order`, body, yes: "Save order", objection }))) return;
  if (trucks.every((truck, index) => truck.id === before[index].id)) {
    return toast(`The order of ${name} is as it was, so nothing was sent.`);
  }
  await give({
    label: "Reorder",
    method: "PUT",
    path: `api/places/${id}/line`,
    version: live.site.places.get(id)?.wire.ChangeSequence,
    body: JSON.stringify({ Vehicles: trucks.map((truck) => truck.id) }),
    done: `The line of ${name} is in order.`,
  });
}

/** A line of one truck has no order, and so no button. */
export const lineButton = (queue, called = "line") =>
  members(state.site, queue).length > 1 &&
  actionButton(`line${queue.id}`, `Reorder ${called}…`, () => reorder(queue.id));
