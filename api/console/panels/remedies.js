// The buttons for each of the `Remedies` that an alert can list.

import { zoneState } from "../data/things.js";
import { state } from "../state.js";
import { orderButton } from "./actions.js";
import { choiceButton, redirectButton } from "./choices.js";
import { fenceButtons } from "./fences.js";
import { lineButton, queuesOf } from "./line.js";
import { georeferenceButton, saveMapButton } from "./map-remedies.js";
import * as orders from "./orders.js";
import { status } from "./parts.js";

/** Sending the truck on to where it was going would change nothing. */
const NEEDS_DESTINATION = ["Deadlock", "NoChain", "NoSpot"];

const trucksOf = (alert) =>
  alert.VehicleIds.map((id) => state.site.trucks.get(id)).filter(Boolean);

/** Among several trucks, each button names its own. */
const whom = (alert, id) => (alert.VehicleIds.length > 1 ? ` ${state.site.nameOf(id)}` : "");

const forEachTruck = (order) => (alert) =>
  alert.VehicleIds.map((id) => {
    const made = order(id);
    return orderButton({ ...made, label: made.label + whom(alert, id) });
  });

function reissue(alert) {
  const isStuck = NEEDS_DESTINATION.includes(alert.Kind);
  return [
    !isStuck && forEachTruck(orders.reissue)(alert),
    (isStuck || alert.Kind === "GrantRejected") &&
      trucksOf(alert).map((truck) => redirectButton(truck, `Reissue${whom(alert, truck.id)} to…`)),
  ];
}

function line(alert) {
  const named = alert.Kind === "OutOfOrder" && state.site.places.get(alert.place);
  const queues = named ? [named] : [...new Set(trucksOf(alert).flatMap(queuesOf))];
  return queues.map((queue) => lineButton(queue, queues.length > 1 ? queue.name : "line"));
}

/** Where the alert names no truck: those that its zone waits for, or else those of its fleet. */
function candidates({ ZoneId, AHSId }) {
  const { trucks, zones } = state.site;
  const awaited = new Set(zones.get(ZoneId)?.WaitingFor.map((each) => each.EquipmentId));
  const isMeant = (truck) =>
    ZoneId ? awaited.has(truck.id) : truck.AHSId === AHSId && truck.Autonomous;
  return [...trucks.values()].filter(isMeant);
}

const forNamedOrChosenTruck = (verb, order) => (alert) =>
  alert.VehicleId
    ? forEachTruck(order)(alert)
    : choiceButton(verb, "Truck", candidates(alert), ({ id }) => order(id));

function deleteZone(alert) {
  const zones = [...state.site.zones.values()].filter((zone) => zone.State !== "PendingDelete");
  if (!alert.ZoneId) return choiceButton("Delete", "Zone", zones, orders.deleteZone);
  const zone = state.site.zones.get(alert.ZoneId);
  // The alert lasts until every truck has dropped it.
  if (zone?.State === "PendingDelete") return status(zoneState(zone));
  return zone && orderButton({ ...orders.deleteZone(zone), label: "Delete zone" });
}

function deletePlace(alert) {
  const place = state.site.places.get(alert.place);
  return place && orderButton(orders.deleteQueue(place));
}

export const REMEDIES = {
  reissue,
  line,
  resync: forNamedOrChosenTruck("Resync", orders.resync),
  excuse: forNamedOrChosenTruck("Excuse", orders.excuse),
  dismiss: forEachTruck(orders.dismiss),
  kickout: forEachTruck(orders.kickOut),
  "start-task": forEachTruck(orders.startTask),
  release: (alert) => fenceButtons(alert.place, alert.VehicleId),
  reset: (alert) => orderButton(orders.reset(alert.place)),
  "delete-zone": deleteZone,
  "delete-place": deletePlace,
  "retire-fleet": (alert) => orderButton(orders.retireFleet(alert.AHSId)),
  georeference: georeferenceButton,
  "save-map": saveMapButton,
  confirm: () => orderButton(orders.confirmSite()),
  acknowledge: (alert) => orderButton(orders.acknowledge(alert)),
};

export const remedyButtons = (alert) => alert.Remedies.map((name) => REMEDIES[name]?.(alert));
