// Filling a drawn outline with a grid of paddock spots, which are imported in one commit.

import { inside } from "../data/ground.js";
import { palette } from "../map/palette.js";
import { toast } from "../panels/toasts.js";
import { state } from "../state.js";
import { count, several } from "../words.js";
import { Corners } from "./corners.js";
import { onOpening } from "./effects.js";
import * as form from "./fields.js";
import { applyImport, dryRun } from "./importing.js";
import { Links } from "./links.js";
import { ahead, along, clash, outline } from "./outline.js";
import { paintDots, paintLines, paintRings } from "./paint.js";
import { agree, stringify, unfinished } from "./saving.js";
import * as around from "./surroundings.js";

const MOST_SPOTS = 2000;
const MOST_TRIED = 40000;
const GAP_M = 2;
/** An import takes a row within 3 m of a spot to be that spot. */
const LEAST_SPACING_M = 4;
const { field, caution, note } = form;

/** Evenly spaced from `least` to `most`, with what is left over shared between the two ends. */
function steps(least, most, spacing) {
  const length = Math.max(0, Math.floor((most - least) / spacing) + 1);
  const first = (least + most - (length - 1) * spacing) / 2;
  return { length, at: (index) => first + index * spacing };
}

/** Where a whole truck fits in the ring, from the back row; or null if there are far too many. */
function gridIn(ring, stance, size, [betweenRows, inRow]) {
  const zero = { x: 0, y: 0 };
  const axis = (heading, spacing) => {
    const [ground, truck] = [ring, outline(zero, stance, size)].map((points) =>
      points.map((point) => along(point, heading)),
    );
    const [least, most] = [Math.min, Math.max].map((end) => end(...ground) - end(...truck));
    return steps(least, most, spacing);
  };
  const [rows, columns] = [axis(stance.Heading, betweenRows), axis(stance.Heading + 90, inRow)];
  if (rows.length * columns.length > MOST_TRIED) return null;
  const points = Array.from({ length: rows.length * columns.length }, (_, n) =>
    ahead(
      zero,
      stance.Heading,
      rows.at(Math.floor(n / columns.length)),
      columns.at(n % columns.length),
    ),
  );
  const fits = (truck) =>
    truck.every((corner) => inside([ring], corner)) && !ring.some((at) => inside([truck], at));
  const fitting = points.filter((point) => fits(outline(point, stance, size)));
  return fitting.length > MOST_SPOTS ? null : fitting;
}

export class PaddockDraft {
  title = "New paddock";
  help = "Click the map at each corner, and drag a corner to move it. Click a queue to link it.";
  yes = "Create spots";
  corners = new Corners([[]], false);
  links = new Links([], { areChains: true });
  #laid = null;

  constructor() {
    const { length, width } = around.truckSize();
    const spacing = (metres) => {
      const clear = Math.ceil(Math.max(around.clearance(), metres) + GAP_M);
      return form.number(Math.max(LEAST_SPACING_M, clear), { min: LEAST_SPACING_M });
    };
    const controls = (this.controls = {
      ...form.stanceControls({ Heading: 0, PlaceIO: "BackIn", Origin: "Axle" }),
      area: form.wayId(),
      uses: form.whole(1, { min: 1 }),
      elevation: form.number(null, { required: false, placeholder: "As nearby" }),
      betweenRows: spacing(length * 1.25),
      inRow: spacing(width),
      open: form.checkbox(),
    });
    this.fields = [
      field("Area number", controls.area),
      field("Most uses", controls.uses),
      this.links.element,
      field("Heading (°)", controls.Heading),
      field("Elevation (m)", controls.elevation),
      field("Between rows (m)", controls.betweenRows),
      field("Along a row (m)", controls.inRow),
      form.stanceFields(controls),
      form.tick("Open them to trucks", controls.open),
    ];
  }

  pick = (point, scale) => this.links.pick(point, scale) || this.corners.pick(point, scale);
  grip = (point, scale) => this.corners.grip(point, scale);
  undo = () => this.corners.undo();

  get #ring() {
    return this.corners.rings[0];
  }

  /** The grid as it stands, worked out again only when something that it depends on has changed. */
  #layout() {
    const { Heading, Origin, betweenRows, inRow } = this.controls;
    const stance = { Heading: Number(Heading.value), Origin: Origin.value };
    const spacings = [betweenRows, inRow].map(({ value }) => Math.max(LEAST_SPACING_M, value));
    const [size, { placesStamp }] = [around.truckSize(), state.live.site];
    const key = JSON.stringify([this.#ring, stance, spacings, size]);
    if (this.#laid?.key === key && this.#laid.placesStamp === placesStamp) return this.#laid;
    const grid = this.#ring.length < 3 ? [] : gridIn(this.#ring, stance, size, spacings);
    const poseAt = (point) => ({ ...around.positionOf(point), ...stance });
    const clashesAt = around.clashFinder(grid ?? []);
    const { free = [], taken = [] } = Object.groupBy(grid ?? [], (point) =>
      clashesAt(point, poseAt(point)).length ? "taken" : "free",
    );
    const [first] = free;
    const isTight = [ahead, (at, heading, metres) => ahead(at, heading, 0, metres)].some(
      (step, index) =>
        first &&
        clash(
          poseAt(first),
          poseAt(step(first, stance.Heading, spacings[index])),
          size,
          around.clearance(),
        ),
    );
    this.#laid = { key, placesStamp, stance, size, free, taken, isTight, isTooLarge: !grid };
    return this.#laid;
  }

  #fault() {
    const { free, isTooLarge } = this.#layout();
    if (this.#ring.length < 3) return "Mark at least three corners on the map.";
    if (isTooLarge) return `That is over ${count(MOST_SPOTS)} spots. Draw it in parts.`;
    return free.length ? null : "No truck fits on free ground inside the outline.";
  }

  #effects() {
    const { free, isTight } = this.#layout();
    const excluded = free.filter((point) => around.exclusionsAt(point).length).length;
    return [
      isTight && "Neighbours clash at this spacing, so trucks cannot use them at once.",
      excluded > 0 && `An exclusion covers ${several(excluded, "spot")}.`,
      ...(this.controls.open.checked ? onOpening(this.links.ways) : []),
    ].filter(Boolean);
  }

  report() {
    const { free, taken } = this.#layout();
    this.links.render(this.#ring[0]);
    return [
      note(this.#fault() ?? `${several(free.length, "spot")}, numbered from the back row.`),
      caution(
        taken.length > 0 && `${count(taken.length)} left out, as other places are in the way.`,
      ),
      [...this.#effects(), this.links.closedWords].map((words) => caution(words)),
      form.aside(around.sizeWords()),
    ];
  }

  paint(ctx, camera) {
    const { free, taken, stance, size, isTight } = this.#layout();
    const colour = isTight ? palette.warning : palette.accent;
    this.corners.paint(ctx, camera);
    const trucks = free.map((point) => outline(point, stance, size));
    const noses = free.map((point) => [point, ahead(point, stance.Heading, size.length / 2 || 4)]);
    paintRings(ctx, camera, trucks, colour, 1);
    paintLines(ctx, camera, noses, colour, 1);
    paintDots(ctx, camera, free, colour, 2.5);
    paintDots(ctx, camera, taken, palette.warning, 2.5);
    if (free.length)
      paintLines(ctx, camera, this.links.lines(free.at(-1)), palette.accent, 2, [2, 4]);
  }

  async save() {
    if (this.#fault()) throw unfinished(this.#fault());
    const { free, stance } = this.#layout();
    const { area, uses, elevation, PlaceIO, open } = this.controls;
    const shared = {
      ...stance,
      ...this.links.attributes(),
      Elevation: elevation.value ? Number(elevation.value) : around.elevationAt(free.at(-1)),
      PlaceIO: PlaceIO.value,
      Action: "DumpPaddock",
      OwnerWayId: BigInt(area.value),
      ServiceMaxUtilization: Number(uses.value),
      PlaceState: open.checked ? "Open" : "Closed",
    };
    const file = stringify({ SpotV1: free.map((at) => ({ ...around.positionOf(at), ...shared })) });
    const plan = await dryRun(file, "");
    if (plan.Faults.length) throw unfinished(plan.Faults[0]);
    const spots = `${shared.PlaceState.toLowerCase()} paddock spot`;
    const question = {
      title: `Create ${several(free.length, spots)}?`,
      yes: "Create",
      isRisky: open.checked,
      effects: () => [
        `They lie at ${shared.Elevation} m.`,
        ...this.#effects(),
        ...plan.Warnings.slice(0, 3),
      ],
    };
    if (!(await agree(question))) return false;
    toast(`Created ${several((await applyImport(file, "", plan)).Created, spots)}.`);
    return true;
  }
}
