// The map: three canvases, each painted again only when what it shows has changed.

import { boundsOf, cornersOf } from "../data/ground.js";
import { $, patch } from "../dom.js";
import { state } from "../state.js";
import { count } from "../words.js";
import { Camera, holds } from "./camera.js";
import { bindGestures } from "./gestures.js";
import { paintGround } from "./paint-ground.js";
import { paintPlaces } from "./paint-places.js";
import { paintCross, paintDraft } from "./paint-pointer.js";
import { paintTrucks } from "./paint-trucks.js";
import { onPaletteChange, palette } from "./palette.js";
import { whereabouts } from "./whereabouts.js";

const GLIDE_FRAME_MS = 40;
const LEGIBLE_SCALE = 0.24;
const WORKABLE_PX = 100;
/** So that the map's buttons cover no part of the whole site. */
const BUTTONS_PX = 44;

const element = $("map");
const camera = new Camera();
const [ground, places, trucks] = [...element.children].map((canvas) => ({ canvas, from: [] }));
let frame = null;
let nextGlide = null;
let fittedTo = [];
let revealed = null;
let framed = null;
let byKeyboard = false;

const same = (a, b) => a.length === b.length && a.every((each, index) => each === b[index]);

function paint(layer, from, painter) {
  if (from && same(layer.from, from)) return;
  const { canvas } = layer;
  const [width, height] = [camera.width, camera.height].map((px) =>
    Math.round(px * devicePixelRatio),
  );
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  const ctx = canvas.getContext("2d");
  ctx.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  ctx.clearRect(0, 0, camera.width, camera.height);
  Object.assign(layer, { from, result: painter(ctx) });
}

function paintAll() {
  frame = null;
  if (!camera.width || !camera.height) return;
  const { site } = state;
  const { roads } = site;
  aim();
  const view = [camera.key, palette.ground];
  paint(ground, [...view, roads, site.zones], (ctx) => paintGround(ctx, camera, roads, site.zones));
  paint(places, [...view, roads, site.zones, site.placesStamp], (ctx) =>
    paintPlaces(ctx, camera, site, roads),
  );
  paint(trucks, null, (ctx) => {
    paintTrucks(ctx, camera, places.result);
    if (state.corners) paintDraft(ctx, camera, state.corners);
    state.draft?.paint(ctx, camera);
    if (byKeyboard && document.activeElement === element) paintCross(ctx, camera.centre);
  });
  showScale();
  clearTimeout(nextGlide);
  if (state.positions.areGliding && !state.isPast) nextGlide = setTimeout(repaint, GLIDE_FRAME_MS);
}

function repaint() {
  frame ??= requestAnimationFrame(paintAll);
}

/** Brings a draft into view once, large enough to work on. After that the ground stays still. */
function frameDraft({ bounds, isPreview }) {
  if (!bounds || bounds === framed) return;
  [framed, revealed, fittedTo] = [bounds, state.selection, []];
  const span = Math.max(bounds.right - bounds.left, bounds.bottom - bounds.top);
  const isInView = cornersOf(bounds).every((corner) => holds(camera.view(-25), corner));
  if (!isInView || span * camera.scale < WORKABLE_PX) camera.fit(bounds);
  // A file may lie anywhere on the earth, so the view returns to the site after it.
  camera.wasMoved = !isPreview;
}

function aim() {
  if (state.draft) return frameDraft(state.draft);
  framed = null;
  const { site } = state.live;
  const size = `${camera.width} ${camera.height}`;
  const layout = [size, site.areas, site.roads, site.zones.size];
  // The ground must not shift under a zone that is being drawn.
  if (!camera.wasMoved && !state.corners && !same(fittedTo, layout)) {
    const bounds = site.bounds();
    const isInView = bounds && cornersOf(bounds).every((corner) => holds(camera.view(-25), corner));
    if (bounds && (size !== fittedTo[0] || !isInView)) camera.fit(bounds, BUTTONS_PX);
    fittedTo = bounds ? layout : [];
  }
  const { selection, selected } = state;
  if (selected && selection.reveal && selection !== revealed) {
    const bounds = boundsOf(pointsOf(selection.kind, selected));
    if (bounds) camera.reveal(bounds, LEGIBLE_SCALE);
    // A truck is kept in sight as it drives, until the map is moved by hand.
    if (selection.kind !== "truck") revealed = selection;
  }
}

function moved() {
  revealed = state.selection;
  repaint();
}

function pointsOf(kind, thing) {
  if (kind === "truck") return whereabouts(LEGIBLE_SCALE).filter(({ truck }) => truck === thing);
  return kind === "zone" ? cornersOf(thing.bounds) : [thing];
}

function showScale() {
  const most = 130 / camera.scale;
  const power = 10 ** Math.floor(Math.log10(most));
  const metres = [5, 2, 1].find((step) => step * power <= most) * power;
  const bar = $("scale").firstChild;
  bar.style.width = `${Math.round(metres * camera.scale)}px`;
  patch(bar, metres < 1000 ? `${metres} m` : `${count(metres / 1000)} km`);
}

function showAll() {
  const bounds = state.site.bounds() ?? state.live.site.bounds();
  if (bounds) camera.fit(bounds, BUTTONS_PX);
  camera.wasMoved = false;
  moved();
}

function noteOnMap() {
  const { isLoading, isPlaying } = state.past;
  if (isLoading && !isPlaying && state.isPast) return "Loading that moment…";
  if (!state.live.isLoaded) return state.live.trouble ? null : "Loading the site…";
  const { places: all, zones } = state.site;
  if (state.draft || all.size || zones.size || state.site.roads.length) return null;
  const next = state.mayAct ? " Drop a file of roads, places or zones here." : "";
  return `Nothing is on the ground yet.${next}`;
}

export function mountMap() {
  bindGestures(element, camera, { moved, showAll });
  new ResizeObserver(([{ contentRect }]) => {
    Object.assign(camera, { width: contentRect.width, height: contentRect.height });
    paintAll();
  }).observe(element);
  onPaletteChange(repaint);
  addEventListener("keydown", () => (byKeyboard = true), true);
  addEventListener("pointerdown", () => (byKeyboard = false), true);
  for (const name of ["focus", "blur"]) element.addEventListener(name, repaint);
  $("fit").onclick = showAll;
  for (const [id, factor] of [
    ["zoom-in", 1.5],
    ["zoom-out", 1 / 1.5],
  ]) {
    $(id).onclick = () => {
      camera.zoom(factor);
      moved();
    };
  }
  return () => {
    const note = noteOnMap();
    $("map-note").hidden = !note;
    patch($("map-note"), note);
    element.classList.toggle("drawing", Boolean(state.corners || state.draft?.pick));
    repaint();
  };
}
