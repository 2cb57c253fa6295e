// The time slider and its buttons.

import { now } from "../data/api.js";
import { $, h, patch } from "../dom.js";
import { changed, state } from "../state.js";
import { day, localTime, moment, timeOfDay } from "../words.js";
import { mountPlayback } from "./playback.js";
import { ask } from "./question.js";

const slider = $("slider");
let isHeld = false;

const iso = (ms) => new Date(ms).toISOString();

export const shortTime = (ms) => (now() - ms < 86400000 ? timeOfDay(ms) : day(ms));

/** By one position in the log: one command and all that it caused. */
export function step(by) {
  const { past, live } = state;
  if (!live.isLoaded || (by > 0 && !state.isPast)) return;
  const from = typeof past.wanted === "number" ? past.wanted : (past.site?.at ?? live.position);
  past.show(from + by > live.position ? null : Math.max(0, from + by));
}

async function goTo() {
  const time = h("input", {
    type: "datetime-local",
    step: 1,
    max: localTime(now()),
    value: localTime(state.time),
  });
  const position = h("input", { type: "number", min: 0, max: state.live.position });
  const body = [
    h("label", { class: "field" }, "Time, by this computer’s time zone", time),
    h("label", { class: "field" }, "Or a position in the log", position),
  ];
  if (!(await ask({ title: "Go to a moment", body, yes: "Show" }))) return;
  if (position.value) state.past.show(position.valueAsNumber);
  else if (time.value) state.past.show(iso(new Date(time.value)));
}

function render(trends) {
  const { past } = state;
  const { since, until } = trends.span;
  const asked = typeof past.wanted === "string" ? Date.parse(past.wanted) : past.time;
  if (!isHeld) {
    // About 300 steps of whole seconds, so that an arrow key always moves a visible way.
    const stride = Math.ceil((until - since) / 300000);
    const min = Math.floor(since / 1000 / stride) * stride;
    const max = Math.ceil(until / 1000 / stride) * stride;
    Object.assign(slider, {
      min,
      max,
      step: stride,
      value: state.isPast ? (asked ?? 0) / 1000 : max,
    });
  }
  slider.setAttribute("aria-valuetext", state.isPast && asked ? moment(asked) : "Now");
  slider.disabled = $("step-back").disabled = $("go-to").disabled = !state.live.isLoaded;
  $("go-live").disabled = $("step-on").disabled = !state.isPast;
  patch($("track-start"), shortTime(since));
  const left = (time) => `${((100 * (time - since)) / (until - since)).toFixed(1)}%`;
  const marks = new Set(trends.alertTimes.filter((time) => time >= since).map(left));
  patch(
    $("marks"),
    [...marks].map((each) => h("i", { style: { left: each } })),
  );
}

export function mountTime(trends) {
  slider.oninput = () =>
    state.past.show(slider.value === slider.max ? null : iso(slider.valueAsNumber * 1000));
  slider.onpointerdown = () => (isHeld = true);
  for (const name of ["pointerup", "pointercancel"]) addEventListener(name, () => (isHeld = false));
  $("span").onchange = () => {
    trends.choose(Number($("span").value));
    changed();
  };
  $("step-back").onclick = () => step(-1);
  $("step-on").onclick = () => step(1);
  $("go-to").onclick = goTo;
  $("go-live").onclick = () => state.past.show(null);
  const renderPlayback = mountPlayback();
  return () => {
    render(trends);
    renderPlayback();
  };
}
