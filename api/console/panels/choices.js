// Orders for which the operator first chooses a destination, a truck or a zone.

import { h } from "../dom.js";
import { state } from "../state.js";
import { byName } from "../words.js";
import { actionButton, give, objectionTo } from "./actions.js";
import { reissue } from "./orders.js";
import { ask } from "./question.js";

const MOST_SPOTS = 200;

/** Resolves to the chosen one of `things`, each of which has a `name`; or to null. */
async function choose(noun, things, { note, ...question }) {
  const options = things.map(({ name }) => h("option", null, name));
  const choice = h("select", { required: true }, h("option", { value: "" }, "Choose…"), options);
  const body = [h("label", { class: "field" }, noun, choice), note && h("p", null, note)];
  return (await ask({ ...question, body })) ? things[choice.selectedIndex - 1] : null;
}

export function choiceButton(verb, noun, things, orderFor) {
  if (!things.length) return null;
  const label = `${verb} a ${noun.toLowerCase()}…`;
  return actionButton(label, label, async () => {
    const title = `${verb} which ${noun.toLowerCase()}?`;
    const question = { title, yes: verb, objection: objectionTo({}) };
    const chosen = await choose(noun, things, question);
    const order = chosen && orderFor(chosen);
    if (order) await give(order, objectionTo(order));
  });
}

/** Bodies are written out, since an id can be too long for JSON.stringify. */
function destinations(truck) {
  const { site } = state;
  const areas = [...site.areas.values()].map(({ id, name, task, isMachine }) => ({
    name: `${name} (${task})`,
    to: isMachine ? `"Equipment", "EquipmentId": "${id}"` : `"Area", "AreaId": ${id}`,
  }));
  const claimed = [...truck.holds, ...truck.fences];
  const way = String(truck.LastMile?.FromWayId);
  const spots = [...site.places.values()].filter(({ shape }) => shape === "spot");
  const isOnItsWay = ({ wire }) => wire.ServiceChain.some((each) => String(each.LinkWayId) === way);
  const toSpot = ({ id, name, line, look }) => {
    const own = line.find((claim) => claim.VehicleId === truck.id);
    const about = own?.Reached ? "where it stands" : own ? "which it was sent to" : look;
    return { name: `${name} (${about.toLowerCase()})`, to: `"Place", "PlaceId": ${id}` };
  };
  return [
    ...spots.filter(({ id }) => claimed.includes(id)).map(toSpot),
    ...areas.sort((a, b) => byName(a.name, b.name)),
    ...spots
      .filter((spot) => !claimed.includes(spot.id) && isOnItsWay(spot))
      .sort((a, b) => (b.look === "Available") - (a.look === "Available"))
      .slice(0, MOST_SPOTS)
      .map(toSpot),
  ];
}

export const redirectButton = (truck, label = "Reissue to…") =>
  actionButton(`redirect${truck.id}`, label, async () => {
    const order = reissue(truck.id);
    const chosen = await choose("Destination", destinations(truck), {
      title: `Send ${truck.name} elsewhere?`,
      note: "It drives on at once. Places that it holds off the new way are fenced until it is known to be clear of them.",
      yes: "Reissue",
      objection: objectionTo(order),
    });
    if (chosen) await give({ ...order, body: `{"ToType": ${chosen.to}}` });
  });
