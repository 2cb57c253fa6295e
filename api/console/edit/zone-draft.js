// Reshaping a zone. The service replaces it with a new one, which keeps its name and policies.

import { now, request, send } from "../data/api.js";
import { inside, nearest, toDegrees } from "../data/ground.js";
import { readZone } from "../data/things.js";
import { toast } from "../panels/toasts.js";
import { state } from "../state.js";
import { policiesOf, several } from "../words.js";
import { Corners } from "./corners.js";
import { holdersOf, zoneTrucks } from "./effects.js";
import { caution, note, some } from "./fields.js";
import { saveAsAgreed, sendIfMatch, stringify, unfinished } from "./saving.js";
import { places } from "./surroundings.js";

/** A zone's own properties go back as they came, so a long integer must stay one. */
const exactly = (key, value, context) =>
  /^-?\d{16,}$/.test(context?.source) ? BigInt(context.source) : value;

export class ZoneDraft {
  help =
    "Drag a corner, or click it and then click where it goes. Click anywhere else to add one. Backspace removes the corner that you clicked.";
  yes = "Send to trucks";
  fields = [];
  /** The zone's document as last read, or that of whatever has replaced it. */
  #latest = null;

  constructor(zone) {
    Object.assign(this, { zone, title: `Reshape ${zone.name}`, bounds: zone.bounds });
    const { coordinates } = zone.Zone.geometry;
    const rings = zone.rings.map((ring, r) =>
      ring.slice(0, -1).map((point, c) => ({ ...point, position: coordinates[r][c] })),
    );
    this.corners = new Corners(rings, true);
    this.surveyed = rings.flat().map((corner) => ({ ...corner }));
  }

  pick = (point, scale) => this.corners.pick(point, scale);
  grip = (point, scale) => this.corners.grip(point, scale);
  undo = () => this.corners.undo();
  paint = (ctx, camera) => this.corners.paint(ctx, camera);

  async #reread() {
    let id = this.zone.id;
    while (id) {
      const response = await request(`api/zones/${id}`);
      this.#latest = JSON.parse(await response.text(), exactly);
      id = this.#latest.ReplacedBy;
    }
  }

  get #isGone() {
    return Boolean(this.#latest?.State.includes("Delete"));
  }

  #news() {
    if (this.#isGone) return "It has been deleted. Saving makes a new zone.";
    const heir = this.#latest?.Zone;
    return (
      heir &&
      heir.id !== this.zone.id &&
      `Someone else has replaced it with ${heir.properties.name} (${policiesOf(heir.properties)}). Your outline takes the place of theirs.`
    );
  }

  #effects() {
    const { rings } = this.corners;
    const replaced = this.#latest ? readZone(this.#latest) : this.zone;
    const was = (place) => !this.#isGone && inside(replaced.rings, place);
    const is = (place) => inside(rings, place);
    const gained = places().filter((place) => is(place) && !was(place));
    const lost = places().filter((place) => was(place) && !is(place));
    const listed = (found) => {
      const holders = holdersOf(found);
      const held = holders.length ? `, held by ${some(holders)}` : "";
      return `${some(found.map((place) => place.name))}${held}.`;
    };
    const { exclusion } = replaced.policies;
    const names = zoneTrucks();
    return [
      this.#news(),
      gained.length > 0 && `It now ${exclusion ? "excludes" : "covers"} ${listed(gained)}`,
      lost.length > 0 && `It no longer ${exclusion ? "excludes" : "covers"} ${listed(lost)}`,
      exclusion && "Trucks may drive on any ground that it gives up. Be sure that it is safe.",
      names.length
        ? `It goes to ${some(names)}. Each keeps the old outline until it has the new one.`
        : "There is no autonomous truck to send it to.",
    ].filter(Boolean);
  }

  report() {
    const said = this.#effects();
    return [
      note(`${several(this.corners.rings.flat().length, "corner")}.`),
      said.slice(0, -1).map((words) => caution(words)),
      note(said.at(-1)),
    ];
  }

  #coordinates() {
    const elevation = (corner) => (corner.position ?? nearest(this.surveyed, corner).position)[2];
    const positionOf = (corner) =>
      corner.hasMoved ? [...toDegrees(corner), elevation(corner) ?? 0] : corner.position;
    return this.corners.rings.map((ring) => [...ring, ring[0]].map(positionOf));
  }

  #write() {
    const { Zone, Version } = this.#latest;
    const properties = { ...Zone.properties };
    // No truck could meet a deadline that has passed.
    if (Date.parse(properties.activationDeadline) <= now()) delete properties.activationDeadline;
    const geometry = { type: "Polygon", coordinates: this.#coordinates() };
    const feature = { type: "Feature", geometry, properties };
    if (this.#isGone) return send("POST", "api/zones", stringify(feature));
    return sendIfMatch(Version, "PUT", `api/zones/${Zone.id}`, feature);
  }

  async save() {
    if (stringify(this.#coordinates()) === stringify(this.zone.Zone.geometry.coordinates))
      throw unfinished("Nothing has been changed yet.");
    await this.#reread();
    const saved = await saveAsAgreed({
      title: `Reshape ${this.zone.name}?`,
      yes: "Reshape",
      effects: () => this.#effects(),
      write: () => this.#write(),
      reread: () => this.#reread(),
    });
    if (!saved) return false;
    const { Zone, Warnings } = saved.answer;
    const words = [`${Zone.properties.name} is being sent to the trucks.`, ...Warnings];
    toast(words.join(" "), Warnings.length > 0);
    state.select("zone", Zone.id, false);
    return true;
  }
}
