// Placing a spot or a queue, or moving, turning, linking and naming one.

import { send } from "../data/api.js";
import { distance, toGround } from "../data/ground.js";
import { boxAbout } from "../map/labels.js";
import { radiusAt } from "../map/paint-places.js";
import { palette } from "../map/palette.js";
import { toast } from "../panels/toasts.js";
import { changed, state } from "../state.js";
import { spaced } from "../words.js";
import * as effects from "./effects.js";
import { aside, caution, choice, note, some, wide } from "./fields.js";
import { ahead, headingTo, outline } from "./outline.js";
import { GRIP_PX, paintDots, paintGrip, paintLines, paintRings } from "./paint.js";
import { SHAPES, placeFields, routesOf } from "./place-fields.js";
import { saveAsAgreed, sendIfMatch, stringify, unfinished } from "./saving.js";
import * as around from "./surroundings.js";

const KEYS = { spot: "SpotV1", primary: "PrimaryQueueSpotV1", staging: "StagingQueueSpotV1" };
const POSE = ["Latitude", "Longitude", "Elevation", "Heading", "PlaceIO", "Origin"];
const EDITED = [...POSE, "Capacity", "ServiceMaxUtilization", "ServiceChain", "ParentQueueId"];
const NOSE_PX = 46;
const SHOWN_M = 30;
const STEP_M = 3;

export class PlaceDraft {
  help =
    "Click the map to put it there, or drag it. Drag the square to turn it. Click a queue to link it.";
  yes = "Save";
  /** The fields that have been typed in, which no longer follow the map. */
  #typed = new Set();

  /** With no `place` it is a new one, which takes after the selected place if that is a spot. */
  constructor(place) {
    this.place = place;
    this.title = place ? `Edit ${place.name}` : "New place";
    this.followed = place && effects.follow(place.id);
    const like = place ?? (state.selected?.shape === "spot" ? state.selected : null);
    const hasQueue = around.places().some(({ shape }) => shape !== "spot");
    const shape = like?.shape ?? (hasQueue ? "spot" : "primary");
    this.#use(shape, like);
    this.before = this.form.values();
    const type = choice(Object.entries(SHAPES), shape);
    type.onchange = () => this.#retype(type.value);
    this.fields = [!place && wide("Type", type), this.form.element];
    if (place) this.bounds = boxAbout(place, SHOWN_M);
  }

  #use(shape, like) {
    [this.shape, this.form] = [shape, placeFields(shape, like, !this.place)];
    for (const [key, control] of Object.entries(this.form.controls)) {
      control.oninput = () => this.#typed.add(key);
    }
  }

  #retype(shape) {
    const { element, controls, open } = this.form;
    this.#use(shape, null);
    for (const key of ["Name", "Latitude", "Longitude", "Elevation", "Heading"]) {
      this.form.controls[key].value = controls[key].value;
    }
    this.form.open.checked = open.checked;
    this.#typed.delete("LinkWayId");
    element.replaceWith(this.form.element);
    if (this.point) this.#suggest(this.point);
    changed();
  }

  get point() {
    const { Latitude, Longitude } = this.form.values();
    return Latitude === null || Longitude === null ? null : toGround(Longitude, Latitude);
  }

  #moveTo(point) {
    for (const [key, value] of Object.entries(around.positionOf(point))) {
      this.form.controls[key].value = value;
    }
    if (!this.place) this.#suggest(point);
  }

  #suggest(point) {
    const { Elevation, LinkWayId } = this.form.controls;
    if (!this.#typed.has("Elevation")) Elevation.value = around.elevationAt(point);
    if (LinkWayId && !this.#typed.has("LinkWayId"))
      LinkWayId.value = around.roadNear(point)?.way ?? "";
  }

  #nose(scale) {
    const reach = Math.max(NOSE_PX / scale, around.truckSize().length * 1.4);
    return ahead(this.point, this.form.values().Heading, reach);
  }

  pick(point, scale) {
    if (!this.grip(point, scale)?.isNose && !this.form.links?.pick(point, scale))
      this.#moveTo(point);
  }

  grip(at, scale) {
    const { point } = this;
    if (!point) return null;
    if (distance(at, this.#nose(scale)) * scale < GRIP_PX) {
      const turn = (to) => (this.form.controls.Heading.value = headingTo(point, to));
      return { isNose: true, move: turn };
    }
    const move = ({ x, y }) => this.#moveTo({ x: point.x + x - at.x, y: point.y + y - at.y });
    return distance(at, point) * scale < radiusAt(scale) + GRIP_PX ? { move } : null;
  }

  #clashes() {
    const { point } = this;
    if (!point) return [];
    const found = around.clashFinder([point])(point, this.form.values());
    return found.filter((other) => other.id !== this.place?.id);
  }

  /** Only these are sent, so that the rest keeps whatever someone else has made it. */
  #changes() {
    const values = Object.entries(this.form.values());
    const changes = Object.fromEntries(values.filter(([key, value]) => value !== this.before[key]));
    // Half of a position, joined to half of someone else's, would be a point that nobody chose.
    if ("Latitude" in changes || "Longitude" in changes) {
      for (const key of ["Latitude", "Longitude"]) changes[key] = this.form.values()[key];
    }
    return changes;
  }

  get #isRelinked() {
    const { links } = this.form;
    return Boolean(links) && stringify(links.routes) !== stringify(routesOf(this.place));
  }

  #effects() {
    const { links, open, values } = this.form;
    const ways = links?.ways ?? [String(values().LinkWayId)];
    const [now, clashes] = [this.followed?.now(), effects.onClashes(this.shape, this.#clashes())];
    if (!now) {
      const gone = this.place ? ["It has been deleted. Saving makes a new, closed place."] : [];
      return [...gone, ...clashes, ...(open.checked ? effects.onOpening(ways) : [])];
    }
    const changes = this.#changes();
    const moves = POSE.some((key) => key in changes);
    const differs = (key) => JSON.stringify(now.wire[key]) !== JSON.stringify(this.place.wire[key]);
    const theirs = EDITED.filter(differs).map((key) =>
      Array.isArray(now.wire[key]) ? "ways in" : `${spaced(key).toLowerCase()} to ${now.wire[key]}`,
    );
    if (now.givenName !== this.place.givenName) theirs.push("name");
    const recounts = "ServiceMaxUtilization" in changes && now.wire.ServiceCount > 0;
    const isOffered = now.wire.PlaceState === "Open" && !now.line.length;
    return [
      theirs.length > 0 &&
        `Someone else has changed its ${some(theirs)}. Saving replaces only what you changed.`,
      ...effects.onItsTrucks(now, moves ? "is sent the new position" : "keeps it"),
      ...(isOffered ? effects.onWaitingTrucks(ways) : []),
      recounts && "A new limit zeroes its count of uses, so used ground is offered again.",
      ...clashes,
    ].filter(Boolean);
  }

  #cautions(point) {
    const { Elevation, LinkWayId } = this.form.values();
    const zones = around.exclusionsAt(point).map((zone) => zone.name);
    const isOnWay = (place) => String(place.wire.LinkWayId) === String(LinkWayId);
    const rival = !this.place && this.shape === "primary" && around.places().find(isOnWay);
    const hasMoved = this.place && distance(point, this.place) > 0.01;
    const level = hasMoved ? around.elevationAt(point) : Elevation;
    return [
      this.form.links?.closedWords,
      zones.length > 0 && `It lies in the exclusion ${some(zones)}.`,
      rival &&
        `Way ${LinkWayId} has ${rival.name} already. This replaces it only if it came with the map and is unused.`,
      Math.abs(level - Elevation) > STEP_M && `The nearest known ground is at ${level} m.`,
    ];
  }

  report() {
    const { point } = this;
    this.form.links?.render(point);
    if (!point) return note("It has no position yet. Click the map, or press Enter at the cross.");
    const [said, moved] = [this.#effects(), this.place ? distance(point, this.place) : 0];
    return [
      note(moved > 0.01 && `It moves ${moved.toFixed(1)} m.`),
      [...said, ...this.#cautions(point)].map((words) => caution(words)),
      note(!said.length && "No truck is affected."),
      aside(around.sizeWords()),
    ];
  }

  paint(ctx, camera) {
    const { point, place } = this;
    if (!point) return;
    const [size, clashes] = [around.truckSize(), this.#clashes()];
    const colour = clashes.length ? palette.warning : palette.accent;
    paintLines(ctx, camera, this.form.links?.lines(point) ?? [], palette.accent, 2, [2, 4]);
    if (place) paintLines(ctx, camera, [[place, point]], palette.quiet, 1, [5, 4]);
    for (const at of clashes) paintRings(ctx, camera, [outline(at, at.wire, size)], colour);
    paintRings(ctx, camera, [outline(point, this.form.values(), size)], colour, 2);
    const ring = Array.from({ length: 37 }, (_, n) => ahead(point, n * 10, around.clearance()));
    paintLines(ctx, camera, [ring], colour, 1, [3, 3]);
    paintLines(ctx, camera, [[point, this.#nose(camera.scale)]], palette.accent, 2);
    paintDots(ctx, camera, [point], colour, 6);
    paintGrip(ctx, camera, this.#nose(camera.scale));
  }

  #write() {
    const { links, open, values } = this.form;
    const now = this.followed?.now();
    if (now) {
      const body = { ...this.#changes(), ...(this.#isRelinked && links.attributes()) };
      return sendIfMatch(now.wire.ChangeSequence, "PATCH", `api/places/${now.id}`, body);
    }
    const { Name, ...attributes } = { ...values(), ...links?.attributes() };
    attributes.PlaceState = open.checked ? "Open" : "Closed";
    return send("POST", "api/places", stringify({ [KEYS[this.shape]]: attributes, Name }));
  }

  async save() {
    this.form.links?.attributes(); // A missing link is told of before the question, not after.
    if (this.followed?.now() && !Object.keys(this.#changes()).length && !this.#isRelinked)
      throw unfinished("Nothing has been changed yet.");
    const saved = await saveAsAgreed({
      title: `Save ${this.place?.name ?? `the new ${SHAPES[this.shape].toLowerCase()}`}?`,
      yes: "Save",
      effects: () => this.#effects(),
      write: () => this.#write(),
      reread: () => this.followed.reread(),
    });
    if (!saved) return false;
    const { PlaceId, PlaceState } = saved.answer[KEYS[this.shape]];
    const closed = PlaceState === "Closed" ? " It is closed until you open it." : "";
    toast(`${SHAPES[this.shape]} ${PlaceId} is saved.${closed}`);
    state.select("place", String(PlaceId), false);
    return true;
  }
}
