// What an operator can order. One with a `risk` is asked about first. Its `basis` is what the
// operator was looking at: should that change while the question is open, the order is off.
// `unfinished` reads the answer, and says what was left undone. An `oath` must be ticked, and a
// `version` is sent as If-Match. So is the version of what is `followed`, and that order is sent
// again after a 412 if its basis still holds.

import { follow, followZone, onWaitingTrucks, poseOf, waysOf, zoneTrucks } from "../edit/effects.js";
import { some } from "../edit/fields.js";
import { state } from "../state.js";

const truckNow = (id) => state.live.site.trucks.get(id);
const placeNow = (id) => state.live.site.places.get(id);
const nameOf = (id) => state.site.nameOf(id);
const placeName = (id) => state.site.places.get(id)?.name ?? `Place ${id}`;
const claimsOf = (id) => [...(truckNow(id)?.holds ?? []), ...(truckNow(id)?.fences ?? [])];

const toTruck = (id, verb, order) => ({
  method: "POST",
  path: `api/trucks/${id}/${verb}`,
  basis: () => [truckNow(id)?.LastMile?.LastMileId, truckNow(id)?.LastMile?.State, claimsOf(id)],
  ...order,
});

export const reissue = (id) =>
  toTruck(id, "reissue", { label: "Reissue", done: `${nameOf(id)} is reissued.` });

export const resync = (id) =>
  toTruck(id, "resync", { label: "Resync", done: `${nameOf(id)} is being sent its zones.` });

export function dismiss(id) {
  const freed = claimsOf(id).map(placeName).join(", ");
  return toTruck(id, "dismiss", {
    label: "Dismiss",
    title: `Dismiss ${nameOf(id)}?`,
    risk: freed
      ? `This ends its last mile and frees ${freed} for other trucks at once. If ${nameOf(id)} is still there, a driverless truck may be sent into it. Be sure that it is clear.`
      : "This ends its last mile. It holds no place, but loses its turn and must approach again.",
    done: `${nameOf(id)} is dismissed.`,
    unfinished: ({ Fences }) =>
      Fences.length > 0 &&
      `${nameOf(id)} is dismissed, but may not know it or has moved since. It keeps a fence on ${Fences.map((each) => placeName(String(each))).join(", ")}.`,
  });
}

export const kickOut = (id) =>
  toTruck(id, "kickout", {
    label: "Kick out",
    title: `Kick out ${nameOf(id)}?`,
    risk: "It drives off whether or not its task is done, and the next truck is sent in once it has left. Be sure that the bucket and everyone on foot are clear.",
    done: `${nameOf(id)} is told to leave.`,
  });

export const startTask = (id) =>
  toTruck(id, "start-task", {
    label: "Start task",
    title: `Tell ${nameOf(id)} to start its task?`,
    risk: "It begins at once, and at a dump that means tipping. Be sure that the spot is ready for it.",
    done: `${nameOf(id)} is told to start.`,
  });

export const excuse = (id) =>
  toTruck(id, "excuse", {
    label: "Excuse",
    title: `Excuse ${nameOf(id)} from zones?`,
    risk: "Zones will turn Active without it, although it may not know of them. Be sure that it is parked. It gets no new place until it has synced.",
    basis: () => truckNow(id)?.Excused,
    done: `${nameOf(id)} is excused.`,
  });

export const liftFence = (placeId, truckId) => ({
  label: "Lift fence",
  method: "POST",
  path: `api/places/${placeId}/release?vehicle=${truckId}`,
  title: `Lift the fence of ${nameOf(truckId)} on ${placeName(placeId)}?`,
  risk: `This frees the place for the next truck at once. If ${nameOf(truckId)} is still there, a driverless truck may be sent into it. Be sure that it is clear.`,
  basis: () => placeNow(placeId)?.line.find((claim) => claim.VehicleId === truckId),
  done: `The fence on ${placeName(placeId)} is lifted.`,
});

export const forceFence = (placeId, truckId) => ({
  ...liftFence(placeId, truckId),
  label: "Force",
  path: `api/places/${placeId}/release?vehicle=${truckId}&force=true`,
  risk: `${nameOf(truckId)} may not know that it has lost this place, and may still drive there while the next truck is sent in. Be sure that it is clear and cannot move.`,
  oath: `I know that ${nameOf(truckId)} has stopped`,
});

/** Which trucks may be sent to a place once it is free to be used. */
function whoMayGo(place) {
  const [said] = place ? onWaitingTrucks(waysOf(place), place.id) : [];
  return said ?? "No truck is waiting for it.";
}

export function open(id) {
  const followed = follow(id);
  const { now } = followed;
  return {
    label: "Open",
    method: "PATCH",
    path: `api/places/${id}`,
    body: '{"PlaceState": "Open"}',
    title: `Open ${placeName(id)}?`,
    risk: `${whoMayGo(now())} Be sure that people and machines are clear of it.`,
    followed,
    basis: () => [now()?.wire.PlaceState, poseOf(now()), whoMayGo(now())],
    done: `${placeName(id)} is open.`,
  };
}

// Close and Withdraw keep trucks away, so no change in the meantime may stop them.

export const close = (id) => ({
  label: "Close",
  method: "PATCH",
  path: `api/places/${id}`,
  body: '{"PlaceState": "Closed"}',
  done: `${placeName(id)} takes no new truck. One that holds it keeps it.`,
});

export function withdraw(id) {
  const coming = (placeNow(id)?.line ?? []).filter((claim) => !claim.Reached && !claim.Fenced);
  const names = some(coming.map((claim) => nameOf(claim.VehicleId)));
  return {
    label: "Withdraw",
    method: "POST",
    path: `api/places/${id}/withdraw`,
    title: `Withdraw ${placeName(id)}?`,
    risk: `This closes it, and tells each truck that has yet to reach it to stop: ${names}. It stays fenced until that truck is known to be clear. It is no emergency stop: the truck may get there before it is told.`,
    done: `${placeName(id)} is closed and withdrawn.`,
  };
}

export function reset(id) {
  const followed = follow(id);
  const { now } = followed;
  const who = () => (now()?.look === "Exhausted" ? `${whoMayGo(now())} ` : "");
  return {
    label: "Reset count",
    method: "POST",
    path: `api/places/${id}/reset`,
    title: `Reset the count of ${placeName(id)}?`,
    risk: `${who()}An exhausted place is free again at once, and the next truck may be sent onto what the last one tipped. Be sure that the ground has been cleared.`,
    followed,
    basis: () => [now()?.wire.ServiceCount, poseOf(now()), who()],
    done: `The count of ${placeName(id)} is 0.`,
  };
}

export function deleteZone({ id, name }) {
  const followed = followZone(id);
  return {
    label: "Delete",
    method: "DELETE",
    path: `api/zones/${id}`,
    title: `Delete the zone ${name}?`,
    risk: `It is taken from ${some(zoneTrucks()) || "any truck"}. Trucks stop obeying its policies, and any place that it excludes is free again. Be sure that the hazard has gone.`,
    followed,
    basis: () => followed.now()?.ReplacedBy,
    done: `Trucks are told to drop ${name}.`,
  };
}

export const deleteQueue = ({ id, name, wire }) => ({
  label: "Delete queue",
  method: "DELETE",
  path: `api/places/${id}`,
  version: wire.ChangeSequence,
  title: `Delete ${name}?`,
  risk: "It takes no new truck, and goes for good once the last has left it. A truck that approaches by its way is then dismissed.",
  basis: () => placeNow(id)?.wire.ChangeSequence,
  done: `${name} is deleted, or will be once it is free.`,
});

export function retireFleet(id) {
  const name = state.site.fleets.get(id)?.name ?? `AHS ${id}`;
  return {
    label: "Retire fleet",
    method: "DELETE",
    path: `api/fleets/${id}`,
    title: `Retire the fleet of ${name}?`,
    risk: "Zones stop waiting for its trucks, and their last miles end. Their places stay fenced until you force each fence. Be sure that this haulage system has gone for good, or is coming back under another AHSId.",
    basis: () => state.live.site.fleets.get(id)?.Connected,
    done: `The fleet of ${name} is retired.`,
  };
}

export const confirmSite = () => ({
  label: "Confirm site",
  method: "POST",
  path: "api/site/confirm",
  title: "Resume dispatch?",
  risk: "The restored log is behind the trucks, so a place shown as free may be occupied. Check each truck against the pit first.",
  done: "The site is confirmed.",
});

export const acknowledge = (alert) => ({
  label: "Acknowledge",
  method: "DELETE",
  path: `api/alerts/${alert.id}`,
  done: "The alert is acknowledged.",
});
