// What the console is showing, and the one way to say that it has changed.

import { now, token } from "./data/api.js";
import { History } from "./data/history.js";
import { Live } from "./data/live.js";
import { Past } from "./data/past.js";
import { Positions } from "./data/positions.js";
import { toast } from "./panels/toasts.js";

const RENDER_EVERY_MS = 100;

const views = [];
let due = null;
let renderedAt = 0;
let history = null;

/** `render` is called after every change, and every second so that ages and silences show. */
export const addView = (render) => views.push(render);

export function changed() {
  due ??= setTimeout(
    () => {
      [due, renderedAt] = [null, performance.now()];
      for (const render of views) render();
    },
    renderedAt + RENDER_EVERY_MS - performance.now(),
  );
}

export function signOut() {
  token.forget();
  location.reload();
}

export const machineAsked = () => new URLSearchParams(location.hash.slice(1)).get("machine");

export const state = {
  user: null,
  /** The name or id of the machine whose own screen this is, or null for the whole site's. */
  machine: machineAsked(),
  /** Whether the token is limited to that machine, for which it then counts as an operator's. */
  isOwnMachine: false,
  /** {kind: "truck" | "place" | "zone", id}, or null. */
  selection: null,
  /** The corners of the zone being drawn, or null. */
  corners: null,
  /** The place, paddock, outline or file that is being worked on, or null. See edit/draft.js. */
  draft: null,
  positions: new Positions(),
  live: new Live({
    changed,
    heard: (event) => history?.hear(event),
    reloaded: () => (history = null),
    refused: signOut,
  }),
  past: new Past({
    changed,
    failed: (error) => toast(`Cannot show that moment. ${error.message}`, true),
  }),

  get site() {
    return this.past.site ?? this.live.site;
  },
  get isPast() {
    return this.past.wanted !== null;
  },
  /** The moment on show. */
  get time() {
    return this.past.time ?? now();
  },
  get isOperator() {
    return this.user?.Role === "operator" || this.isOwnMachine;
  },
  get mayAct() {
    return this.isOperator && !this.isPast && this.live.isLoaded && !this.live.trouble;
  },
  get selected() {
    return this.selection && this.site.find(this.selection.kind, this.selection.id);
  },
  /** Of the selection, or else of the site. */
  get history() {
    if (!history || history.subject !== this.selection || history.position !== this.site.at) {
      history = new History(this.selection, this.site.at, changed, history);
    }
    return history;
  },

  /** Positions are kept for the present only, and none is fresh once the connection is in doubt. */
  positionOf(id) {
    const position = this.past.site ? null : this.positions.of(id);
    return position && this.live.trouble ? { ...position, isOld: true } : position;
  },
  isSelected(kind, id) {
    return this.selection?.kind === kind && this.selection.id === id;
  },
  /** With `reveal`, the map brings it into view. */
  select(kind, id, reveal = true) {
    this.selection = kind ? { kind, id, reveal } : null;
    changed();
  },
};
