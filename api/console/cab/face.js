// A machine's face: its spots, the trucks that are waiting for them, and the alerts about them.

import { byName } from "../words.js";

/** Whatever they name, these stop every machine's trucks. */
const SITE_WIDE = ["SiteUnconfirmed"];

function isBoundFor({ LastMile }, id, spots) {
  if (!LastMile) return false;
  const { EquipmentId, AreaId, PlaceId } = LastMile;
  const fits = (spot) =>
    spot.id === String(PlaceId) || String(spot.wire.OwnerWayId) === String(AreaId);
  return EquipmentId === id || spots.some(fits);
}

/** A truck that has come further is ahead; then one further up its line; then the earlier. */
function inTurn(site) {
  const turn = ({ id, holds }) =>
    site.places.get(holds.at(-1))?.line.findIndex((claim) => claim.VehicleId === id) ?? 0;
  return (a, b) =>
    b.holds.length - a.holds.length ||
    turn(a) - turn(b) ||
    Date.parse(a.LastMile.Since) - Date.parse(b.LastMile.Since);
}

export function faceOf(site, id) {
  const spots = [...site.places.values()].filter((place) => place.wire.OwnerGUID === id);
  spots.sort((a, b) => byName(a.id, b.id));
  const bound = [...site.trucks.values()].filter((truck) => isBoundFor(truck, id, spots));
  const isOnOne = (truck) => truck.LastMile.SpotId || truck.LastMile.State === "AtSpot";
  const waiting = bound.filter((truck) => !isOnOne(truck)).sort(inTurn(site));
  const places = new Set(spots.flatMap((spot) => [spot.id, ...spot.chains.flat()]));
  const claimants = spots.flatMap((spot) => spot.line.map((claim) => claim.VehicleId));
  const trucks = new Set([...bound.map((truck) => truck.id), ...claimants]);
  const fleets = new Set([...trucks].map((each) => site.trucks.get(each)?.AHSId));
  const concerns = (alert) =>
    SITE_WIDE.includes(alert.Kind) ||
    places.has(alert.place) ||
    alert.VehicleIds.some((each) => trucks.has(each)) ||
    Boolean(alert.AHSId && fleets.has(alert.AHSId));
  return { id, name: site.nameOf(id), spots, waiting, concerns };
}
