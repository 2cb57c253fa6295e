// Times, amounts and the service's names, as an operator reads them.

const TIME = { hour: "2-digit", minute: "2-digit", second: "2-digit", hourCycle: "h23" };
const DAY = { day: "numeric", month: "short", year: "numeric" };
const timeFormat = new Intl.DateTimeFormat("en-GB", TIME);
const dayFormat = new Intl.DateTimeFormat("en-GB", DAY);
const fullFormat = new Intl.DateTimeFormat("en-GB", { ...DAY, ...TIME, timeZoneName: "short" });
const countFormat = new Intl.NumberFormat("en-GB");

export const timeOfDay = (time) => timeFormat.format(new Date(time));
export const day = (time) => dayFormat.format(new Date(time));
export const moment = (time) => fullFormat.format(new Date(time));
export const count = (number) => countFormat.format(number);
export const several = (number, noun) => `${count(number)} ${noun}${number === 1 ? "" : "s"}`;
export const byName = new Intl.Collator("en", { numeric: true }).compare;
export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);

/** As a datetime-local field takes it. */
export const localTime = (ms) =>
  new Date(ms - new Date(ms).getTimezoneOffset() * 60000).toISOString().slice(0, 19);

const SPELLINGS = { AhsAway: "AHS away", AllStop: "All-stop" };

/** "PendingDelete" as "Pending delete". */
export const spaced = (name) =>
  (Object.hasOwn(SPELLINGS, name) && SPELLINGS[name]) ||
  capital(name.replace(/(?<=[a-z])[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`));

export function duration(seconds) {
  const whole = Math.max(0, Math.round(seconds));
  if (whole < 120) return `${whole} s`;
  if (whole < 7200) return `${Math.floor(whole / 60)} min`;
  if (whole < 172800) return `${Math.floor(whole / 3600)} h`;
  return `${Math.floor(whole / 86400)} days`;
}

export function shortened(text, length) {
  const letters = [...text];
  return letters.length > length ? `${letters.slice(0, length - 1).join("")}…` : text;
}

/** Machines are told apart by the ends of their names. */
export const tailOf = (text) => (text.length > 19 ? `…${[...text].slice(-18).join("")}` : text);

function policyWords(name, settings) {
  if (name !== "speedLimit") return spaced(name);
  const { type, value } = settings;
  return type === "percent" ? `Max ${value}% speed` : `Max ${+(value * 3.6).toFixed(1)} km/h`;
}

export const policiesOf = (zone) =>
  Object.entries(zone.policies)
    .map(([name, settings]) => policyWords(name, settings))
    .join(", ");
