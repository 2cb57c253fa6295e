// A fence: why it stands, whether its truck has been told, and the buttons that lift it.

import { state } from "../state.js";
import { orderButton } from "./actions.js";
import { forceFence, liftFence } from "./orders.js";

export const fenceOf = (placeId, truckId) =>
  state.site.places.get(placeId)?.line.find((each) => each.Fenced && each.VehicleId === truckId);

/** Each fence has an alert for as long as it stands, and that gives the reason. */
export const whyFenced = (placeId, truckId) =>
  state.site.alerts.find(
    (alert) => alert.Kind === "Fence" && alert.place === placeId && alert.VehicleId === truckId,
  )?.Text;

/** Why there can be no proof that a truck has been told, or null while one may yet come. */
function whyNoProof(truckId) {
  const { site } = state;
  const fleet = site.fleets.get(site.trucks.get(truckId)?.AHSId);
  if (!fleet) return "it is in no fleet";
  if (fleet.Connected === false) return "its AHS is not connected";
  return fleet.Transport === "MQTT" ? "MQTT gives no proof of delivery" : null;
}

export function toldStatus(placeId, truckId) {
  const fence = fenceOf(placeId, truckId);
  if (!fence) return null;
  const name = state.site.nameOf(truckId);
  if (fence.Told) return `${name} has been told that it may not drive there.`;
  const why = whyNoProof(truckId);
  return `${name} may not have been told${why ? `: ${why}` : " yet"}.`;
}

/** Force is offered only where waiting would not help. */
export const fenceButtons = (placeId, truckId) => [
  orderButton(liftFence(placeId, truckId)),
  fenceOf(placeId, truckId)?.Told === false &&
    whyNoProof(truckId) &&
    orderButton(forceFence(placeId, truckId)),
];
