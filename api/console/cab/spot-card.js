// One of a machine's spots: who is on it, and its four buttons, which never change places.

import { placeState } from "../data/things.js";
import { h } from "../dom.js";
import { actionButton, orderButton } from "../panels/actions.js";
import * as orders from "../panels/orders.js";
import { status } from "../panels/parts.js";
import { state } from "../state.js";
import { setSpot } from "./set-spot.js";

const idle = (label) => state.isOperator && h("button", { type: "button", disabled: true }, label);

function doing({ Fenced, Reached }, truck) {
  if (Fenced) return { text: "May be here: fenced", tone: "warning" };
  const said = truck && state.site.stateOf(truck);
  const where = Reached ? "On the spot" : "Coming";
  if (said?.tone) return { text: `${where}. ${said.text}`, tone: said.tone };
  if (state.site.fleets.get(truck?.AHSId)?.Connected === false) {
    return { text: `${where} when last heard. Its AHS is not connected`, tone: "warning" };
  }
  const { KickedOut, TaskComplete, TaskStarted } = truck?.LastMile ?? {};
  if (KickedOut) return { text: "Told to leave" };
  return { text: TaskComplete ? "Task complete" : TaskStarted ? "Told to start" : where };
}

const claimant = (claim) =>
  h(
    "p",
    { key: claim.VehicleId },
    h("b", null, state.site.nameOf(claim.VehicleId)),
    status(doing(claim, state.site.trucks.get(claim.VehicleId))),
  );

function sideButton({ id, wire }) {
  if (wire.PlaceState === "Open") return orderButton({ ...orders.close(id), label: "Close side" });
  if (wire.PlaceState === "PendingDelete") return idle("Open side…");
  return orderButton({ ...orders.open(id), label: "Open side" });
}

export function spotCard(spot, face) {
  const { id, wire, line, look } = spot;
  const standing = line.find(
    ({ Reached, VehicleId }) =>
      Reached && state.site.trucks.get(VehicleId)?.LastMile?.State === "AtSpot",
  );
  const isComing = line.some((claim) => !claim.Reached && !claim.Fenced);
  const toTruck = (order, label) =>
    standing ? orderButton(order(standing.VehicleId)) : idle(label);
  const isShut = ["Closed", "Excluded", "Exhausted"].includes(look);
  return h(
    "article",
    { key: id, class: isShut ? "spot shut" : "spot", "aria-label": spot.name },
    h("header", null, h("h3", null, spot.name), status(placeState(spot))),
    h(
      "div",
      { class: "who" },
      line.map(claimant),
      !line.length && h("p", { class: "quiet" }, isShut ? "No truck will be sent" : "Empty"),
      wire.PlaceState !== "Open" && isComing && orderButton(orders.withdraw(id)),
      look === "Exhausted" && orderButton(orders.reset(id)),
    ),
    h(
      "div",
      { class: "orders", key: "orders" },
      toTruck(orders.startTask, "Start task…"),
      toTruck(orders.kickOut, "Kick out…"),
      actionButton(`set${id}`, "Set spot…", () => setSpot(id, face.id)),
      sideButton(spot),
    ),
  );
}
