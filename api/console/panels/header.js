// The top bar and the banners: whether what is on show is live, past or stale.

import { now, token } from "../data/api.js";
import { $, h, patch } from "../dom.js";
import { signOut, state } from "../state.js";
import { count, duration, moment, several, timeOfDay } from "../words.js";
import { mark } from "./parts.js";

function figures() {
  const { site } = state;
  const trucks = [...site.trucks.values()];
  const where = (test) => trucks.filter(test).length;
  const inState = (...states) => where((truck) => states.includes(truck.LastMile?.State));
  const zones = [...site.zones.values()];
  const all = [
    ["Queuing", inState("Queuing", "Waiting")],
    ["Spotting", inState("Spotting")],
    ["At a spot", inState("AtSpot")],
    ["To reissue", where((truck) => truck.halted), "alarm"],
    ["Stopped or manual", where((truck) => truck.Halted), "warning"],
    ["With faults", where((truck) => truck.Faults.length), "warning"],
    ["May not operate", where((truck) => !truck.MayOperate), "warning"],
    ["Old positions", where((truck) => state.positionOf(truck.id)?.isOld), "warning"],
    ["Zones pending", zones.filter((zone) => zone.State !== "Active").length, "warning"],
  ];
  return all
    .filter(([, number, tone]) => number || !tone)
    .map(([name, number, tone]) =>
      h(
        "div",
        { key: name, class: tone },
        h("dt", null, name),
        h("dd", null, mark(tone), count(number)),
      ),
    );
}

function troubleBanner(trouble) {
  const [what, age] = $("trouble").children;
  $("trouble").hidden = !trouble;
  patch(what, trouble && [h("b", null, `${trouble.title}.`), ` ${trouble.detail}`]);
  const known = trouble?.since && !state.isPast;
  const ago = known && duration((now() - trouble.since) / 1000);
  patch(age, known && `This is the site as of ${timeOfDay(trouble.since)}, ${ago} ago.`);
}

function pastBanner() {
  const { past, live } = state;
  $("past").hidden = !state.isPast;
  if (!state.isPast) return;
  const { summary } = past.site ?? {};
  const when = past.time
    ? `${moment(past.time)}, ${duration((now() - past.time) / 1000)} ago`
    : "Before the first event";
  const alerts = live.site.alerts.length;
  patch(
    $("past"),
    h("b", null, past.isPlaying ? `The past, at ${past.speed}×` : "The past"),
    h(
      "p",
      null,
      summary ? `${when}, position ${count(summary.Position)}. ` : "Loading… ",
      h("span", null, "Trucks are at their last reported place."),
    ),
    alerts > 0 && !live.trouble && h("strong", null, `${several(alerts, "alert")} now`),
    h("button", { type: "button", key: "now", onclick: () => past.show(null) }, "Back to now"),
  );
}

export function renderHeader() {
  const { live, user } = state;
  const { trouble } = live;
  const mode = state.isPast ? "past" : trouble ? "stale" : live.isLoaded ? "live" : "connecting";
  const word = { past: "Past", stale: "Not live", live: "Live", connecting: "Connecting" }[mode];
  document.body.dataset.mode = mode;
  const alerts = live.site.alerts.length;
  const title = `${mode === "live" ? (alerts ? `(${alerts}) ` : "") : `${word} · `}Haulspot`;
  if (document.title !== title) document.title = title;
  patch($("mode"), word);
  patch($("clock"), moment((mode === "stale" && trouble.since) || state.time));
  $("filling").hidden = live.historyPercent === null;
  patch($("filling"), `Reading the history: ${live.historyPercent}%`);
  patch($("figures"), live.isLoaded && figures());
  patch(
    $("user"),
    user && (user.Open ? "No token needed" : `${user.Name}, ${user.Role}`),
    token.get() && h("button", { type: "button", onclick: signOut }, "Sign out"),
  );
  troubleBanner(trouble);
  pastBanner();
}
