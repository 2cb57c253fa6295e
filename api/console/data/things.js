// The service's documents as the console keeps them. Every id is a string, since some exceed 2^53.

import { spaced } from "../words.js";
import { boundsOf, lineOf, toGround } from "./ground.js";

const KINDS = { SpotV1: "spot", PrimaryQueueSpotV1: "primary", StagingQueueSpotV1: "staging" };
const HALTS = ["Exception", "GrantRejected"];
const ALARMS = [
  ...HALTS,
  "Deadlock",
  "EntranceBlocked",
  "InExclusion",
  "SiteUnconfirmed",
  "OutOfOrder",
  "SyncRejected",
];

const idOf = (value) => (value ? String(value) : null);

export function readPlace(document) {
  const key = Object.keys(KINDS).find((each) => each in document);
  const wire = document[key];
  const id = String(wire.PlaceId);
  const place = {
    id,
    name: `${key === "SpotV1" ? "Spot" : "Queue"} ${id}${document.Name ? ` “${document.Name}”` : ""}`,
    givenName: document.Name,
    shape: KINDS[key],
    ...toGround(wire.Longitude, wire.Latitude),
    heading: (wire.Heading * Math.PI) / 180,
    wire,
    line: document.Line,
    excludedBy: document.ExcludedBy,
    chains: (wire.ServiceChain ?? []).map((chain) =>
      [chain.LinkQueuePrimary, ...(chain.LinkQueueStage ?? []), id].map(String),
    ),
    parents: (wire.ParentQueueId ?? []).map(String),
    area: wire.OwnerGUID ?? (key === "SpotV1" ? String(wire.OwnerWayId) : null),
  };
  place.look = lookOf(place);
  return place;
}

/** The one state that matters most, of the several that a place has. */
function lookOf({ wire, line, excludedBy }) {
  if (line.some((claim) => claim.Fenced)) return "Fenced";
  if (excludedBy.length) return "Excluded";
  if (wire.PlaceState !== "Open") return "Closed";
  const most = wire.ServiceMaxUtilization;
  if (wire.QueueState && most !== null && wire.ServiceCount >= most) return "Exhausted";
  return wire.SpotState ?? wire.QueueState;
}

export function placeState({ wire, look, shape }) {
  const word = look === "Closed" ? spaced(wire.PlaceState) : look;
  const text = shape === "spot" ? word : `${word} ${wire.CapacityUsed}/${wire.Capacity}`;
  return { text, tone: look === "Fenced" ? "warning" : null };
}

export function readTruck(document) {
  const lastMile = document.LastMile;
  const holds = (lastMile?.Holds ?? []).map(String);
  const awaited = idOf(lastMile?.WaitingFor);
  return {
    ...document,
    id: document.EquipmentId,
    name: document.HID ?? document.EquipmentId.slice(0, 8),
    holds,
    fences: document.Fences.map(String),
    // A truck that is held up inside a queue names that queue, which it has already.
    waitingFor: holds.includes(awaited) ? null : awaited,
    lastPlace: idOf(document.LastPlaceId),
    halted: HALTS.includes(lastMile?.State),
  };
}

export function truckState(truck) {
  const lastMile = truck.LastMile;
  if (truck.halted) return { text: spaced(lastMile.State), tone: "alarm" };
  if (truck.Halted) return { text: spaced(truck.Halted), tone: "warning" };
  if (!truck.MayOperate) return { text: "May not operate", tone: "warning" };
  const tone = truck.fences.length ? "warning" : null;
  if (!lastMile) return { text: tone ? "Fenced" : "No last mile", tone };
  const text = lastMile.KickedOut ? "Kicked out" : spaced(lastMile.State);
  return { text: tone ? `${text}, fenced` : text, tone };
}

/** It goes by its token's name. One that came through a broker has only its id for an `Owner`. */
export function readFleet({ Equipment, ...document }) {
  const { AHSId: id, Owner } = document;
  const name = Owner && Owner !== `mqtt:${id}` ? Owner : `AHS ${id.slice(0, 8)}`;
  return { ...document, id, name, size: Equipment.length };
}

export function readZone(document) {
  const { id, geometry, properties } = document.Zone;
  const rings = geometry.coordinates.map(lineOf);
  const { name, policies, activationDeadline: deadline } = properties;
  return { ...document, id, name, policies, deadline, rings, bounds: boundsOf(rings[0]) };
}

/** How many of the trucks that a zone concerns have done what it asks. */
export function rollout(zone) {
  const all = Object.values(zone.Trucks).filter((status) => status !== "Excused").length;
  return { all, done: Math.max(0, all - zone.WaitingFor.length) };
}

export function zoneState(zone) {
  if (zone.State === "Active" || zone.State === "Deleted") return { text: zone.State, tone: null };
  const { all, done } = rollout(zone);
  return { text: `${spaced(zone.State)} ${done}/${all}`, tone: "warning" };
}

export const readAlert = (document) => ({
  ...document,
  id: String(document.AlertId),
  place: idOf(document.PlaceId),
  tone: ALARMS.includes(document.Kind) ? "alarm" : "warning",
});

/** A road that several profiles share is kept once. */
export function readRoads(collection) {
  const edges = new Map(
    collection.features.map((edge) => [String(edge.geometry.coordinates), edge]),
  );
  return [...edges.values()].map(({ geometry: { coordinates }, properties }) => {
    const points = lineOf(coordinates);
    return { points, coordinates, way: properties.WayId, bounds: boundsOf(points) };
  });
}
