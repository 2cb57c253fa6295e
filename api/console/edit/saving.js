// Changing a thing only as the operator was told that it stood.

import { Problem, send } from "../data/api.js";
import { h } from "../dom.js";
import { ask } from "../panels/question.js";
import { state } from "../state.js";

const MOST_TRIES = 3;
const CHANGED = "Things have changed since you asked.";

/** What is wrong with a draft, found before anything is sent. */
export const unfinished = (words) => new Problem(422, words);

/** JSON text in which a BigInt is a number: ids have 64 bits. */
export function stringify(value) {
  if (typeof value === "bigint") return String(value);
  if (Array.isArray(value)) return `[${value.map(stringify)}]`;
  if (value === null || typeof value !== "object") return JSON.stringify(value);
  const pairs = Object.entries(value).map(([key, each]) => `${stringify(key)}:${stringify(each)}`);
  return `{${pairs}}`;
}

export const sendIfMatch = (version, method, path, body) =>
  send(method, path, body && stringify(body), { headers: { "If-Match": `"${version}"` } });

/** Resolves to whether the operator accepts `effects()`, which are sentences. None needs no asking. */
export async function agree({ title, yes, effects, isRisky = true }) {
  const said = effects();
  const objection = () => {
    if (!state.mayAct) return "The console is not showing the live site.";
    return String(effects()) === String(said) ? null : `${CHANGED} Cancel and look again.`;
  };
  const body = said.map((sentence) => h("p", null, sentence));
  return !said.length || ask({ title, body, yes, isRisky, objection });
}

/** Asks, then resolves to `{answer}` from `write()`, or to null if the operator says no. */
export async function saveAsAgreed(change) {
  const agreed = String(change.effects());
  return (await agree(change)) ? { answer: await writeAsAgreed(change, agreed) } : null;
}

/**
 * Resolves to the answer of `write()`, which sends If-Match.
 * A version also rises for reasons that are none of the operator's concern. So after a 412 the
 * thing is read again, and the write is repeated if it would still do just what was agreed.
 */
export async function writeAsAgreed({ write, reread, effects }, agreed = String(effects())) {
  for (let tries = 0; tries < MOST_TRIES && String(effects()) === agreed; tries++) {
    try {
      return await write();
    } catch (error) {
      if (error.status !== 412) throw error;
      await reread();
    }
  }
  throw new Problem(412, `${CHANGED} Nothing was saved. Look at what it affects, and try again.`);
}
