// A spot or a queue: its state, its chains and the trucks in its line.

import { placeState } from "../data/things.js";
import { h } from "../dom.js";
import { placeButtons } from "../edit/tools.js";
import { state } from "../state.js";
import { count, spaced } from "../words.js";
import { buttons, orderButton } from "./actions.js";
import { fenceButtons, toldStatus, whyFenced } from "./fences.js";
import { lineButton } from "./line.js";
import * as orders from "./orders.js";
import { facts, joined, link, pairs, section, status } from "./parts.js";
import { spotButtons } from "./truck.js";

const TITLES = { spot: "Spot", primary: "Primary queue", staging: "Staging queue" };

const screenLink = (id) => h("a", { href: `#machine=${id}` }, `${state.site.nameOf(id)}’s screen`);

function claimRow(place, { VehicleId, Fenced, Reached, Told }) {
  const fenced = Told ? "Fenced, told" : "Fenced, not told";
  const text = Fenced ? fenced : Reached ? "Arrived" : "Granted";
  const lift = Fenced && [
    h("p", null, whyFenced(place.id, VehicleId), " ", toldStatus(place.id, VehicleId)),
    buttons(fenceButtons(place.id, VehicleId)),
  ];
  return [VehicleId, link("truck", VehicleId), status({ text, tone: Fenced && "warning" }), lift];
}

function line(place) {
  const waiting = [...state.site.trucks.values()].filter((truck) => truck.waitingFor === place.id);
  const rows = [
    ...place.line.map((claim) => claimRow(place, claim)),
    ...waiting.map(({ id }) => [
      `${id} waits`,
      link("truck", id),
      status({ text: "Waiting for it" }),
    ]),
  ];
  return (
    rows.length > 0 &&
    section(place.shape === "spot" ? "Trucks" : "Line, from the front", pairs(rows))
  );
}

export function placePanel(place) {
  const { id, wire } = place;
  const { site } = state;
  const most = wire.ServiceMaxUtilization;
  const arrived =
    place.shape === "spot" && place.line.find((claim) => claim.Reached && !claim.Fenced);
  const standing = arrived && site.trucks.get(arrived.VehicleId);
  const chain = (ids) =>
    h(
      "div",
      null,
      joined(
        ids.slice(0, -1).map((each) => link("place", each)),
        " → ",
      ),
    );
  return {
    status: placeState(place),
    about: [
      TITLES[place.shape],
      wire.Action && spaced(wire.Action),
      site.areas.get(place.area)?.name,
    ]
      .filter(Boolean)
      .join(" · "),
    body: [
      facts({
        State: `${spaced(wire.PlaceState)}, ${(wire.SpotState ?? wire.QueueState).toLowerCase()}`,
        "Excluded by": joined(
          place.excludedBy.map((zone) => link("zone", zone)),
          ", ",
        ),
        Uses: count(wire.ServiceCount) + (most === null ? "" : ` of ${count(most)}`),
        "Way in": wire.LinkWayId === undefined ? place.chains.map(chain) : `Way ${wire.LinkWayId}`,
        "Fed by": joined(
          place.parents.map((parent) => link("place", parent)),
          ", ",
        ),
        Machine: wire.OwnerGUID && screenLink(wire.OwnerGUID),
        Heading: `${wire.Heading}°, ${spaced(wire.PlaceIO).toLowerCase()}`,
        Position: `${wire.Latitude.toFixed(6)}, ${wire.Longitude.toFixed(6)}`,
      }),
      buttons(
        wire.PlaceState === "Open" && orderButton(orders.close(id)),
        wire.PlaceState.endsWith("Closed") && orderButton(orders.open(id)),
        place.line.some((claim) => !claim.Reached && !claim.Fenced) &&
          orderButton(orders.withdraw(id)),
        orderButton(orders.reset(id)),
        placeButtons(place),
        place.shape !== "spot" && lineButton(place),
        standing && spotButtons(standing),
      ),
      line(place),
    ],
  };
}
