// Asks for a period, and saves the incident report of a truck or a place.

import { now, request } from "../data/api.js";
import { h } from "../dom.js";
import { changed, state } from "../state.js";
import { localTime } from "../words.js";
import { ask } from "./question.js";
import { toast } from "./toasts.js";

const PARAMETERS = { truck: "vehicle", place: "place" };
const BEFORE_MS = 30 * 60000;
const AFTER_MS = 5 * 60000;
const TIMEOUT_MS = 5 * 60000;

let isMaking = false;

/** Null for a zone. A report is only read, so a viewer may have one, and so may the past. */
export function reportButton(kind, id, name) {
  if (!PARAMETERS[kind]) return null;
  const onclick = () => isMaking || makeReport(kind, id, name);
  return h(
    "button",
    { type: "button", key: "report", class: "report", onclick },
    isMaking ? "Making the report…" : "Incident report…",
  );
}

async function askPeriod(name) {
  const field = (ms) => h("input", { type: "datetime-local", step: 1, value: localTime(ms) });
  const [from, to] = [state.time - BEFORE_MS, Math.min(state.time + AFTER_MS, now())].map(field);
  const isToNow = state.time + AFTER_MS > now();
  const offered = to.value;
  from.oninput = to.oninput = changed;
  const body = [
    h("p", null, "One file to keep or print: a map, a timeline, the messages and the log’s hash."),
    h("label", { class: "field" }, "From", from),
    h("label", { class: "field" }, "To", to),
    h("p", { class: "quiet" }, "Type this computer’s time. The report’s times are UTC."),
  ];
  const objection = () => {
    if (!from.value || !to.value) return "Give both times.";
    return new Date(from.value) > new Date(to.value) ? "The period ends before it begins." : null;
  };
  if (!(await ask({ title: `Incident report on ${name}`, body, yes: "Save", objection })))
    return null;
  // The last second counts whole. The present is left to the service, whose clock stamps the log.
  const until = new Date(Date.parse(to.value) + 999).toISOString();
  return {
    since: new Date(from.value).toISOString(),
    until: isToNow && to.value === offered ? null : until,
  };
}

async function makeReport(kind, id, name) {
  state.past.pause();
  const period = await askPeriod(name);
  if (!period) return;
  isMaking = true;
  changed();
  try {
    // A link could not carry the token, so the file is fetched and then handed to the browser.
    const params = { [PARAMETERS[kind]]: id, ...period };
    const signal = AbortSignal.timeout(TIMEOUT_MS);
    const file = await (await request("api/incident-report", params, { signal })).blob();
    const href = URL.createObjectURL(file);
    const stem = `incident ${name} ${period.since.slice(0, 16).replace(":", "")}Z`;
    h("a", { href, download: `${stem.replace(/[^\p{L}\p{N}]+/gu, "-")}.html` }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60000);
    toast(`The report on ${name} is in your downloads.`);
  } catch (error) {
    toast(`No report was made. ${error.message}`, true);
  }
  isMaking = false;
  changed();
}
