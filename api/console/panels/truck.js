// A truck: what it holds, what it is waiting for and why, what it reports, and its zones.

import { payloadOf } from "../data/payload.js";
import { h } from "../dom.js";
import { changed, state } from "../state.js";
import { capital, count, duration, spaced } from "../words.js";
import { buttons, orderButton } from "./actions.js";
import { redirectButton } from "./choices.js";
import { toldStatus, whyFenced } from "./fences.js";
import { connection } from "./fleets.js";
import * as orders from "./orders.js";
import { facts, joined, link, mark, pairs, section, since, status } from "./parts.js";

const MOST_ZONES = 8;
const MOST_FAULTS = 20;

const places = (ids, between) =>
  joined(
    ids.map((id) => link("place", id)),
    between,
  );

function destination({ EquipmentId, AreaId, PlaceId }) {
  if (EquipmentId) return state.site.nameOf(EquipmentId);
  return PlaceId ? link("place", String(PlaceId)) : `Area ${AreaId}`;
}

function whereabouts(truck) {
  const position = state.positionOf(truck.id);
  if (position?.isOld) return status({ text: `${duration(position.age)} old`, tone: "warning" });
  if (position)
    return position.speed ? `Live, ${Math.round(position.speed)} km/h` : "Live, standing";
  return truck.lastPlace ? ["Last reported at ", link("place", truck.lastPlace)] : "Not reported";
}

function progress({ State, TaskStarted, TaskComplete }) {
  if (State !== "AtSpot") return null;
  return TaskComplete ? "Complete" : TaskStarted && "Told to start";
}

function reports({ id, AHSId, AutonomyMode, Halted, Faults }) {
  const fleet = state.site.fleets.get(AHSId);
  const payload = payloadOf(id, state.site.at, changed);
  const faults = Faults.slice(0, MOST_FAULTS).map(({ ComponentId, FaultCode }) =>
    h("div", null, mark("warning"), `Component ${ComponentId}, code ${FaultCode}`),
  );
  const unlisted = Faults.length - MOST_FAULTS;
  return {
    Mode: AutonomyMode && status({ text: spaced(AutonomyMode), tone: Halted && "warning" }),
    Faults: unlisted > 0 ? [faults, `and ${count(unlisted)} more`] : faults,
    Payload: payload && `${count(payload.tonnes)} t, ${since(payload.time)} ago`,
    Fleet: fleet && [fleet.name, h("div", null, status(connection(fleet)))],
  };
}

function fences({ id, fences: placeIds }) {
  const rows = placeIds.map((placeId) => [
    placeId,
    link("place", placeId),
    h("p", null, whyFenced(placeId, id), " ", toldStatus(placeId, id)),
  ]);
  return rows.length > 0 && section("Fenced on", pairs(rows));
}

function zones(truck) {
  const all = [...state.site.zones.values()].filter((zone) => truck.id in zone.Trucks);
  const isAwaited = (zone) => zone.WaitingFor.some((each) => each.EquipmentId === truck.id);
  const rows = all
    .map((zone) => ({ zone, tone: isAwaited(zone) ? "warning" : null }))
    .sort((a, b) => Boolean(b.tone) - Boolean(a.tone))
    .slice(0, MOST_ZONES)
    .map(({ zone, tone }) => [
      zone.id,
      link("zone", zone.id),
      status({ text: zone.Trucks[truck.id], tone }),
    ]);
  const more =
    all.length > MOST_ZONES &&
    h("p", { class: "quiet" }, `and ${count(all.length - MOST_ZONES)} more`);
  return all.length > 0 && section("Zones", pairs(rows), more);
}

export const spotButtons = ({ id, LastMile }) =>
  LastMile?.State === "AtSpot" && [orders.startTask(id), orders.kickOut(id)].map(orderButton);

export function truckPanel(truck) {
  const { id, LastMile: lastMile } = truck;
  const why = lastMile?.Why
    ? `Waiting because ${state.site.withNames(lastMile.Why)}.`
    : truck.WhyNot && `${capital(truck.WhyNot)}.`;
  return {
    status: state.site.stateOf(truck),
    about: [truck.Type && spaced(truck.Type), truck.OEM, truck.Model].filter(Boolean).join(" · "),
    body: [
      why && h("p", { class: "why", key: "why" }, why),
      facts({
        "Bound for": lastMile && destination(lastMile),
        Approached: lastMile && `${since(lastMile.Since)} ago`,
        Holds: truck.holds.length ? places(truck.holds, " → ") : "Nothing",
        "Waiting for": truck.waitingFor && link("place", truck.waitingFor),
        Task: lastMile && progress(lastMile),
        Position: whereabouts(truck),
        ...reports(truck),
      }),
      buttons(
        truck.halted && orderButton(orders.reissue(id)),
        spotButtons(truck),
        lastMile && redirectButton(truck),
        (lastMile || truck.fences.length > 0) && orderButton(orders.dismiss(id)),
        truck.Autonomous && truck.AHSId && orderButton(orders.resync(id)),
      ),
      fences(truck),
      zones(truck),
    ],
  };
}
