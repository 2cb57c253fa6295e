// The outcome of an action. A failure stays until it is closed.

import { $, h } from "../dom.js";

const SHOWN_MS = 5000;
const MOST = 4;

export function toast(text, failed = false) {
  const close = () => element.remove();
  const element = h(
    "p",
    { class: failed ? "toast failed" : "toast", role: failed && "alert" },
    h("span", null, text),
    failed && h("button", { type: "button", onclick: close }, "Close"),
  );
  const older = [...$("toasts").children];
  // A success must not push a failure off the screen unread.
  const spare = older.find((each) => !each.matches(".failed")) ?? (failed ? older[0] : null);
  if (older.length >= MOST) spare?.remove();
  $("toasts").append(element);
  if (!failed) setTimeout(close, SHOWN_MS);
}
