// A file's dry run, drawn in place, and then its import.

import { boundsOf, forgetOrigin, isAnchored, lineOf } from "../data/ground.js";
import { h, patch } from "../dom.js";
import { palette } from "../map/palette.js";
import { toast } from "../panels/toasts.js";
import { changed, state } from "../state.js";
import { capital, count, several } from "../words.js";
import { zoneTrucks } from "./effects.js";
import { aside, caution, note, some } from "./fields.js";
import { fileOptions } from "./file-options.js";
import { applyImport, dryRun } from "./importing.js";
import { paintDots, paintLines, paintRings } from "./paint.js";
import { agree } from "./saving.js";

const MOST_LISTED = 12;
const MOST_ASKED = 3;
const TYPING_MS = 700;
/** In the order of painting, so that the gravest is on top. */
const ACTIONS = {
  Unchanged: { word: "unchanged", colour: "faint" },
  Create: { word: "new", colour: "accent" },
  Change: { word: "changed", colour: "warning" },
  Delete: { word: "deleted", colour: "alarm", dashes: [6, 5] },
  Refuse: { word: "refused", colour: "alarm" },
};

/** A GeoJSON geometry as simple ones, each with its lines on the ground. */
function shapesOf(geometry) {
  if (!geometry) return [];
  const { type, coordinates, geometries } = geometry;
  if (geometries) return geometries.flatMap(shapesOf);
  if (type.startsWith("Multi"))
    return coordinates.flatMap((each) => shapesOf({ type: type.slice(5), coordinates: each }));
  const lines = { Point: [[coordinates]], LineString: [coordinates], Polygon: coordinates }[type];
  return [{ type, lines: lines.map(lineOf) }];
}

function rowWords({ Action, Subject, MovedMetres, Changes, Vehicles }) {
  const moved = MovedMetres ? [`moves ${MovedMetres} m`] : [];
  const held = Vehicles.length ? [`held by ${some(Vehicles)}`] : [];
  return `${capital(Subject)}: ${[ACTIONS[Action].word, ...moved, ...Changes, ...held].join(", ")}`;
}

const firstOf = (all, show) => [
  all.slice(0, MOST_LISTED).map(show),
  aside(all.length > MOST_LISTED && `and ${count(all.length - MOST_LISTED)} more`),
];

export class FileDraft {
  help = "This is a dry run. Nothing changes until you apply it.";
  yes = "Apply";
  isPreview = true;
  #outcome = h("div", { id: "dry-run", class: "wide", role: "status", tabindex: 0 });
  /** The latest answer: its `query`, and its `plan` or else its `faults`. */
  #tried = null;
  #shapes = new Map();
  #wasAnchored = isAnchored();
  #due = null;

  /** The bytes are kept, so that what is applied is what was shown, whatever becomes of the file. */
  constructor(name, bytes, options = fileOptions()) {
    Object.assign(this, { name, bytes, options, title: `Import ${name}` });
    this.fields = [this.#outcome, options.element];
    this.options.element.oninput = () => {
      clearTimeout(this.#due);
      this.#due = setTimeout(() => this.#try(), TYPING_MS);
    };
    this.#try();
  }

  get #isCurrent() {
    return this.#tried?.query === this.options.query();
  }

  get isReady() {
    const { plan, faults } = this.#tried ?? {};
    return this.#isCurrent && !faults.length && plan.Rows.length > plan.Unchanged;
  }

  async #try() {
    const query = this.options.query();
    const tried = await dryRun(this.bytes, query).then(
      (plan) => ({ query, plan, faults: plan.Faults }),
      (error) => ({ query, faults: error.faults?.length ? error.faults : [error.message] }),
    );
    if (state.draft !== this || query !== this.options.query()) return;
    this.#tried = tried;
    this.#letGoOfTheGround();
    const groups = Map.groupBy(tried.plan?.Rows ?? [], (row) => row.Action);
    const shapes = (rows) => rows.flatMap((row) => shapesOf(row.Geometry));
    this.#shapes = new Map([...groups].map(([action, rows]) => [action, shapes(rows)]));
    this.counts = new Map([...groups].map(([action, rows]) => [action, rows.length]));
    this.bounds = boundsOf([...this.#shapes.values()].flat().flatMap(({ lines }) => lines[0]));
    if (tried.faults.length) this.options.element.open = true;
    changed();
  }

  /** A file read in the wrong system must not leave an empty site's map centred on another land. */
  #letGoOfTheGround() {
    if (!this.#wasAnchored && !state.live.site.bounds()) forgetOrigin();
  }

  close() {
    clearTimeout(this.#due);
    this.#letGoOfTheGround();
  }

  #tally() {
    return Object.entries(ACTIONS)
      .filter(([action]) => this.counts.has(action))
      .map(([action, look]) => ({
        ...look,
        words: `${count(this.counts.get(action))} ${look.word}`,
      }));
  }

  #summary() {
    if (!this.#tried) return note("Reading the file…");
    const { plan, faults } = this.#tried;
    const rows = (...actions) => plan?.Rows.filter((row) => actions.includes(row.Action)) ?? [];
    const key = ({ colour, words }) =>
      h("li", null, h("i", { style: { background: `var(--${colour})` } }), words);
    return [
      plan &&
        h(
          "ul",
          { class: "chips" },
          h("li", null, h("b", null, capital(plan.Kind))),
          this.#tally().map(key),
        ),
      note(
        faults.length > 0 && "It is refused. Give an option below, or mend it and drop it again.",
      ),
      note(!faults.length && plan.Rows.length === plan.Unchanged && "The site matches it already."),
      firstOf(faults, (fault) => caution(capital(fault), "alarm")),
      firstOf(plan?.Warnings ?? [], (warning) => caution(capital(warning))),
      firstOf([...rows("Delete", "Change"), ...rows("Create")], (row) => note(rowWords(row))),
    ];
  }

  /** It goes above the options, which would otherwise push it out of sight. */
  report() {
    patch(this.#outcome, this.#summary());
    this.#outcome.ariaBusy = !this.#isCurrent;
  }

  paint(ctx, camera) {
    for (const [action, { colour, dashes }] of Object.entries(ACTIONS)) {
      const shapes = Object.groupBy(this.#shapes.get(action) ?? [], (shape) => shape.type);
      const linesOf = (type) => (shapes[type] ?? []).flatMap((shape) => shape.lines);
      for (const { lines } of shapes.Polygon ?? []) paintRings(ctx, camera, lines, palette[colour]);
      paintLines(ctx, camera, linesOf("LineString"), palette[colour], 3, dashes);
      paintDots(ctx, camera, linesOf("Point").flat(), palette[colour], 4.5);
    }
  }

  #effects({ Kind, Rows, Warnings }) {
    const touched = Rows.filter((row) => row.Action !== "Unchanged");
    const holders = [...new Set(touched.flatMap((row) => row.Vehicles))];
    return [
      `${capital(Kind)}: ${this.#tally()
        .map(({ words }) => words)
        .join(", ")}.`,
      holders.length > 0 && `It affects ${some(holders, 20)}.`,
      Kind === "zones" && `The zones go to ${some(zoneTrucks()) || "no truck yet"}.`,
      Kind === "places" && "Trucks may use any open place in it at once.",
      Kind === "roads" && "It is saved as a new revision of the map.",
      ...Warnings.slice(0, MOST_ASKED).map((warning) => `${capital(warning)}.`),
    ].filter(Boolean);
  }

  async save() {
    if (!this.isReady) return false;
    const { plan, query } = this.#tried;
    const isRisky = plan.Changed + plan.Deleted > 0;
    const effects = () => this.#effects(plan);
    if (!(await agree({ title: `Apply ${this.name}?`, yes: "Apply", isRisky, effects })))
      return false;
    const again = async () => {
      await this.#try();
      return state.draft === this && this.#tried.query === query ? this.#tried.plan : null;
    };
    const { QueuesCreated = [] } = await applyImport(this.bytes, query, plan, again);
    const queues = `The map added ${several(QueuesCreated.length, "closed queue")} where roads end.`;
    toast(`${this.name} is imported. ${QueuesCreated.length ? queues : ""}`);
    this.#wasAnchored = true;
    return true;
  }
}
