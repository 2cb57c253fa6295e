// The button that plays the past forward, and the menu of its speed.

import { $, h, patch } from "../dom.js";
import { state } from "../state.js";

const SPEEDS = [1, 2, 5, 10, 30, 60, 300];

export function playOrPause() {
  const { past } = state;
  if (past.isPlaying) past.pause();
  else if (state.isPast) past.play();
}

export function mountPlayback() {
  const { past } = state;
  const play = h("button", { id: "play", type: "button", onclick: playOrPause });
  const speed = h(
    "select",
    { id: "speed", "aria-label": "Speed of playing", title: "Speed of playing" },
    SPEEDS.map((value) => h("option", { value, selected: value === past.speed }, `${value}×`)),
  );
  speed.onchange = () => (past.speed = Number(speed.value));
  $("step-on").after(play, speed);
  return () => {
    patch(play, past.isPlaying ? "Pause" : "Play");
    play.disabled = !state.isPast;
    play.title = state.isPast ? "Play or pause (P)" : "Rewind first, then play forward from there";
  };
}
