// What one truck carries. Only the truck on show is asked about.

import { get } from "./api.js";

const FRESH_MS = 2000;

/** The latest reading that the node holds, or else the last on record. */
async function read(id, position) {
  if (position === undefined) {
    const { Payload } = (await get(`api/trucks/${id}`)).Telemetry;
    if (Payload) return { tonnes: Math.round(Payload.PayloadWeight), time: Payload.Received };
  }
  const after = position === undefined ? null : position + 1;
  const params = { vehicle: id, type: "PayloadReported", order: "desc", limit: 1, after };
  const [event] = (await get("api/events", params)).Items;
  return event ? { tonnes: event.Data.Tonnes, time: event.Time } : null;
}

let held = {};

/** {tonnes, time}, or null while none is known. `position` is that of a past moment. */
export function payloadOf(id, position, changed) {
  if (held.id !== id || held.position !== position) held = { id, position, dueAt: 0 };
  const asked = held;
  if (Date.now() >= asked.dueAt) {
    asked.dueAt = Infinity;
    // A failure needs no word of its own: the reading that is held shows its age.
    read(id, position)
      .then((payload) => (asked.payload = payload))
      .catch(() => null)
      .finally(() => {
        if (position === undefined) asked.dueAt = Date.now() + FRESH_MS;
        changed();
      });
  }
  return asked.payload ?? null;
}
