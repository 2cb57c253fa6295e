// The legend, drawn with the map's own symbols.

import { $, h } from "../dom.js";
import { onPaletteChange } from "./palette.js";
import * as draw from "./symbols.js";

const [WIDTH, HEIGHT] = [26, 22];
const MIDDLE = { x: WIDTH / 2, y: HEIGHT / 2, heading: Math.PI / 2 };
const ACROSS = [
  { x: 1, y: 11 },
  { x: 25, y: 11 },
];
const PATCH = [
  [2, 3],
  [24, 3],
  [24, 19],
  [2, 19],
].map(([x, y]) => ({ x, y }));

const place = (shape, look) => (ctx) => draw.drawPlace(ctx, MIDDLE, { ...MIDDLE, shape, look }, 6);
const zone = (policies, State) => (ctx) => draw.drawZone(ctx, [PATCH], { policies, State });
const policy = (name) => zone({ [name]: {} }, "Active");
const LOOKS = [
  "Available",
  "Next",
  "Reserved",
  "Full",
  "Exhausted",
  "Closed",
  "Excluded",
  "Fenced",
];

const GROUPS = {
  Spots: Object.fromEntries(LOOKS.map((look) => [look, place("spot", look)])),
  Queues: {
    Primary: place("primary", "Available"),
    Staging: place("staging", "Available"),
    "Slots held": (ctx) => draw.drawSlots(ctx, { x: 0, y: 11 }, [{}, {}], 3),
    Chain: (ctx) => draw.drawChains(ctx, [ACROSS]),
  },
  Trucks: {
    "Live position": (ctx) => draw.drawTruck(ctx, MIDDLE, 16, {}),
    "Last known": (ctx) => draw.drawTruck(ctx, MIDDLE, 16, { hollow: true }),
    Grant: (ctx) => draw.drawGrant(ctx, ACROSS),
    Alarm: (ctx) => draw.drawAlert(ctx, MIDDLE, "alarm"),
    Warning: (ctx) => draw.drawAlert(ctx, MIDDLE, "warning"),
  },
  Zones: {
    Exclusion: policy("exclusion"),
    Controlled: policy("controlledAccess"),
    "Speed limit": policy("speedLimit"),
    "Low traction": policy("lowTraction"),
    "Rough road": policy("roughRoad"),
    Pending: zone({}, "Pending"),
    "Pending delete": zone({}, "PendingDelete"),
  },
};

function entry([name, paint]) {
  const ratio = devicePixelRatio;
  const canvas = h("canvas", {
    width: WIDTH * ratio,
    height: HEIGHT * ratio,
    "aria-hidden": "true",
  });
  const ctx = canvas.getContext("2d");
  ctx.scale(ratio, ratio);
  paint(ctx);
  return h("span", null, canvas, name);
}

export function mountLegend() {
  const build = () =>
    $("legend").replaceChildren(
      ...Object.entries(GROUPS).map(([title, entries]) =>
        h("li", null, h("b", null, title), Object.entries(entries).map(entry)),
      ),
    );
  const show = (shown) => {
    $("legend").hidden = !shown;
    $("show-legend").setAttribute("aria-expanded", shown);
  };
  build();
  onPaletteChange(build);
  show(innerHeight >= 860);
  $("show-legend").onclick = () => show($("legend").hidden);
}
