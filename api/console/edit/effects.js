// Which trucks a change to a place affects, in sentences.

import { get } from "../data/api.js";
import { readPlace, readZone } from "../data/things.js";
import { state } from "../state.js";
import { some } from "./fields.js";

const trucks = () => [...state.live.site.trucks.values()];
const nameOf = (id) => state.live.site.nameOf(id);

/** A thing as it was last seen, by the event stream or by `reread`; `now()` is null once it is gone. */
function followed(seen, fetched, versionOf) {
  let read = null;
  let isGone = false;
  const now = () => {
    const live = seen();
    if (isGone || !live) return null;
    return read && versionOf(read) > versionOf(live) ? read : live;
  };
  return {
    now,
    version: () => now() && versionOf(now()),
    async reread() {
      read = await fetched();
      isGone = !read;
    },
  };
}

export const follow = (id) =>
  followed(
    () => state.live.site.places.get(id),
    async () => (await get("api/places", { id })).Items.map(readPlace)[0],
    (place) => place.wire.ChangeSequence,
  );

export const followZone = (id) =>
  followed(
    () => state.live.site.zones.get(id),
    async () => readZone(await get(`api/zones/${id}`)),
    (zone) => zone.Version,
  );

export const poseOf = (place) => place && [place.x, place.y, place.wire.Heading];

/** `outcome` is what becomes of a truck that has a grant for it. */
export function onItsTrucks(place, outcome) {
  const claims = place.line.map(({ VehicleId, Fenced, Reached }) =>
    Fenced
      ? `${nameOf(VehicleId)} is fenced on it, and may be where it is now.`
      : `${nameOf(VehicleId)} ${Reached ? "is on it" : "is on its way to it"}, and ${outcome}.`,
  );
  const waiting = trucks().filter((truck) => truck.waitingFor === place.id);
  const names = some(waiting.map((truck) => truck.name));
  return waiting.length ? [...claims, `Waiting for it: ${names}.`] : claims;
}

/** The roads from which trucks come to a place. */
export function waysOf({ wire, parents }) {
  const fed = parents.map((id) => state.live.site.places.get(id)).filter(Boolean);
  const own = (wire.ServiceChain ?? [wire]).flatMap((link) => link.LinkWayId ?? []);
  return [...own.map(String), ...fed.flatMap(waysOf)];
}

/** Of the trucks that have come by these ways and have no spot, nor the place with that `id`. */
export function onWaitingTrucks(ways, id) {
  const waiting = trucks().filter(
    ({ LastMile, holds }) =>
      LastMile &&
      !LastMile.SpotId &&
      ways.includes(String(LastMile.FromWayId)) &&
      !holds.includes(id),
  );
  const names = some(waiting.map((truck) => truck.name));
  return waiting.length ? [`${names} may be sent there at once.`] : [];
}

export const onOpening = (ways) => [
  ...onWaitingTrucks(ways),
  "Trucks may use it as soon as it is saved. Be sure that people and machines are clear of it.",
];

/** The names of the trucks that a zone goes to. */
export const zoneTrucks = () => trucks().flatMap((truck) => (truck.Autonomous ? truck.name : []));

export function holdersOf(places) {
  const ids = new Set(places.flatMap((place) => place.line.map((claim) => claim.VehicleId)));
  return [...ids].map(nameOf);
}

/** The service keeps trucks apart by outline only between spots. */
export function onClashes(shape, others) {
  const isGuarded = (other) => String(shape === "spot" && other.shape === "spot");
  const { true: guarded, false: unguarded } = Object.groupBy(others, isGuarded);
  const sentence = (places, outcome) => {
    const holders = holdersOf(places);
    const held = holders.length ? ` That ground is held by ${some(holders)}.` : "";
    return `It clashes with ${some(places.map((place) => place.name))}, ${outcome}.${held}`;
  };
  return [
    guarded && sentence(guarded, "so trucks cannot use both at once"),
    unguarded && sentence(unguarded, "and trucks may be sent to both at once"),
  ].filter(Boolean);
}
