// Which trucks a change to a place affects, in sentences.

import { get } from "../data/api.js";
import { readPlace } from "../data/things.js";
import { state } from "../state.js";
import { some } from "./fields.js";

const trucks = () => [...state.live.site.trucks.values()];
const nameOf = (id) => state.live.site.nameOf(id);

/** A place as it was last seen, by the event stream or by `reread`; `now()` is null once it is gone. */
export function follow(id) {
  let read = null;
  let isGone = false;
  return {
    now() {
      const live = state.live.site.places.get(id);
      if (isGone || !live) return null;
      return read?.wire.ChangeSequence > live.wire.ChangeSequence ? read : live;
    },
    async reread() {
      const { Items } = await get("api/places", { id });
      [read, isGone] = [Items.map(readPlace)[0], !Items.length];
    },
  };
}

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

/** Of the trucks that have come by these ways and have no spot. */
export function onWaitingTrucks(ways) {
  const waiting = trucks().filter(
    ({ LastMile }) => LastMile && !LastMile.SpotId && ways.includes(String(LastMile.FromWayId)),
  );
  const names = some(waiting.map((truck) => truck.name));
  return waiting.length ? [`${names} may be sent there at once.`] : [];
}

export const onOpening = (ways) => [
  ...onWaitingTrucks(ways),
  "Trucks may use it as soon as it is saved. Be sure that people and machines are clear of it.",
];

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
