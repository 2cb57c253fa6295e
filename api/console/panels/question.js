// The dialog that asks before something is done.

import { $, h } from "../dom.js";

let recheck = null;

/**
 * Resolves to whether the answer was yes. `objection` is asked again at every change, and while
 * it returns a reason the question can only be cancelled.
 */
export function ask({ title, body, yes, isRisky = false, objection = () => null }) {
  const dialog = $("question");
  const fault = h("p", { class: "fault", role: "alert" });
  const confirm = h("button", { class: isRisky ? "risky" : "primary", value: "yes" }, yes);
  const cancel = h(
    "button",
    { type: "button", autofocus: isRisky, onclick: () => dialog.close() },
    "Cancel",
  );
  const heading = h("h2", { id: "question-title" }, title);
  const buttons = h("div", { class: "buttons" }, confirm, cancel);
  const form = h("form", { method: "dialog" }, heading, body, fault, buttons);
  recheck = () => {
    const reason = objection() ?? "";
    if (fault.textContent !== reason) fault.textContent = reason;
    confirm.disabled = Boolean(reason);
    return !reason;
  };
  form.onsubmit = recheck;
  dialog.replaceChildren(form);
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.onclose = () => resolve(dialog.returnValue === "yes");
  });
}

export function renderQuestion() {
  if ($("question").open) recheck();
}
