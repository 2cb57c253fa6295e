// Buttons that give orders. A viewer has none; in the past, or on stale data, they are disabled.

import { send } from "../data/api.js";
import { h } from "../dom.js";
import { writeAsAgreed } from "../edit/saving.js";
import { changed, signOut, state } from "../state.js";
import { ask } from "./question.js";
import { toast } from "./toasts.js";

const NOT_LIVE = "The console is not showing the live site.";
/** By path, the label of the order that awaits its answer. */
const underWay = new Map();

export function actionButton(key, label, onclick) {
  if (!state.isOperator) return null;
  const disabled = !state.mayAct;
  const props = { key, type: "button", class: "action", disabled, title: disabled && NOT_LIVE };
  return h("button", { ...props, onclick: () => state.mayAct && onclick() }, label);
}

export function orderButton(order) {
  if (!order) return null;
  // Taken now, so that it is of the same moment as the words of the question.
  const objection = objectionTo(order);
  const label = order.label + (order.risk ? "…" : "");
  return actionButton(order.label + order.path, label, () => give(order, objection));
}

export const buttons = (...each) => h("div", { class: "buttons", key: "buttons" }, each);

export function objectionTo(order) {
  const basis = () => JSON.stringify(order.basis?.());
  const seen = basis();
  return () => {
    if (!state.mayAct) return NOT_LIVE;
    return basis() === seen ? null : "Things have changed since you asked. Cancel and look again.";
  };
}

function sendOrder({ method, path, body, timeoutMs, version, followed, basis }) {
  const write = () => {
    const seen = followed?.version() ?? version;
    const headers = seen === undefined ? {} : { "If-Match": `"${seen}"` };
    return send(method, path, body, { headers, timeoutMs });
  };
  const effects = () => JSON.stringify(basis());
  return followed ? writeAsAgreed({ write, reread: followed.reread, effects }) : write();
}

export async function give(order, objection) {
  const { title, risk, label, path, oath } = order;
  const earlier = underWay.get(path);
  if (earlier === label) return;
  // Close and Open share a path, and sent together they could arrive in either order.
  if (earlier) return toast(`${label}: not sent, as ${earlier} has had no answer yet.`, true);
  const sworn = oath && h("label", null, h("input", { type: "checkbox", required: true }), oath);
  const question = { title, body: [h("p", null, risk), sworn], yes: label, isRisky: true };
  if (risk && !(await ask({ ...question, objection }))) return;
  underWay.set(path, label);
  try {
    const answer = await sendOrder(order);
    const unfinished = order.unfinished?.(answer);
    toast(unfinished || order.done, Boolean(unfinished));
  } catch (error) {
    toast(`${label}: ${failure(error)}`, true);
  }
  underWay.delete(path);
  changed();
}

export function failure(error) {
  if (error.status === 401) signOut();
  if (error.status === 0)
    return "No answer came, so it may or may not have been done. Look before you try again.";
  const text = error.faults?.length > 1 ? error.faults.join(" ") : error.message;
  // Other refusals may quote what was typed, which must stay as it is.
  return error.status === 409 ? inConsoleWords(text) : text;
}

/** The service words a conflict for programs: places by id alone, and options as parameters. */
const inConsoleWords = (text) =>
  state.live.site.withNames(
    text.replace("repeat this with force=true", "press Force, which appears when no proof can come"),
  );
