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
  $("toasts").append(element);
  if ($("toasts").children.length > MOST) $("toasts").firstChild.remove();
  if (!failed) setTimeout(close, SHOWN_MS);
}
