// The events about one truck, place or zone, or the whole site, from the newest back.

import { get } from "./api.js";
import { placesIn } from "./changes.js";

const PAGE = 80;
const PARAMETERS = { truck: "vehicle", place: "place", zone: "zone" };
const BOOKKEEPING = ["PlacesPublished", "ReceiptIssued", "MapPartStored"];

/** For the whole site, where each truck's every step and answer would drown the rest. */
const HEADLINES = `PlaceOccupied LastMileEnded ExceptionReported LastMileReissued KickOutOrdered
  TaskStartOrdered VehicleDismissed PlaceFenced FenceLifted PlaceStateChanged PlaceChanged
  PlaceDeleted ServiceCountSet ZoneCreated ZoneBecameActive ZoneRejected ZoneDeadlineMissed
  ZoneDeletionBegan ZoneDeleted OutOfSync SyncRejected TruckExcused FleetChanged FleetRetired
  AllStopChanged MapSaved SiteRestored CommitsLost ClockStepped SiteConfirmed InputRefused`.split(/\s+/);

const numberOf = (event) => Number(event.Id.split(".")[1]);

export class History {
  events = [];
  fault = null;
  hasMore = true;
  isLoading = false;
  #most = PAGE;
  #isBorrowed = false;

  /**
   * `position` is that of a past moment; without it the history grows as events are heard.
   * If `before` is of an earlier moment, its events stay on show until these have been read.
   */
  constructor(subject, position, changed, before) {
    Object.assign(this, { subject, position, changed });
    this.readEarlier();
    if (before?.subject === subject && before.position < position) {
      [this.events, this.hasMore, this.#isBorrowed] = [before.events, before.hasMore, true];
    }
  }

  async readEarlier() {
    const { subject, position } = this;
    const params = {
      ...(subject ? { [PARAMETERS[subject.kind]]: subject.id } : { type: HEADLINES.join() }),
      order: "desc",
      bookkeeping: false,
      limit: PAGE,
      after: this.events.at(-1)?.Id ?? (position === undefined ? null : position + 1),
    };
    this.isLoading = true;
    try {
      const page = await get("api/events", params).finally(() => {
        if (this.#isBorrowed) [this.events, this.hasMore, this.#isBorrowed] = [[], true, false];
      });
      const all = new Map([...this.events, ...page.Items].map((e) => [e.Id, e]));
      this.events = [...all.values()].sort(
        (a, b) => b.Position - a.Position || numberOf(b) - numberOf(a),
      );
      this.#most = Math.max(PAGE, this.events.length);
      [this.hasMore, this.fault] = [page.Next !== null, null];
    } catch (error) {
      this.fault = error.message;
    }
    this.isLoading = false;
    this.changed();
  }

  hear(event) {
    if (this.position !== undefined || !this.#concerns(event)) return;
    const [newest] = this.events;
    if (newest && (event.Position - newest.Position || numberOf(event) - numberOf(newest)) <= 0)
      return;
    this.events.unshift(event);
    if (this.events.length > this.#most) [this.events.length, this.hasMore] = [this.#most, true];
  }

  #concerns({ Type, Data: data }) {
    if (!this.subject) return HEADLINES.includes(Type);
    if (BOOKKEEPING.includes(Type)) return false;
    const { kind, id } = this.subject;
    if (kind === "place") return placesIn(data).includes(id);
    return id === (kind === "truck" ? data.VehicleId : data.ZoneId);
  }
}
