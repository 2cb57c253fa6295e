// The mouse, fingers and keys on the map.

import { distance, inside, nearest } from "../data/ground.js";
import { changed, state } from "../state.js";
import { radiusAt } from "./paint-places.js";
import { truckLengthAt, whereabouts } from "./whereabouts.js";

const DRAG_PX = 4;
const GRIP_PX = 9;
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const ZOOMS = { "+": 1.5, "=": 1.5, "-": 1 / 1.5 };

/** What lies at a point of the screen, the topmost first. */
function thingsAt(camera, at) {
  const { scale } = camera;
  const point = camera.toGround(at);
  const truck = nearest(whereabouts(scale), point, (truckLengthAt(scale) / 2 + 5) / scale);
  const place = nearest(state.site.places.values(), point, (radiusAt(scale) + 6) / scale);
  const zones = [...state.site.zones.values()].filter((zone) => inside(zone.rings, point));
  const others = zones.reverse().map((zone) => ["zone", zone.id]);
  return [truck && ["truck", truck.truck.id], place && ["place", place.id], ...others].filter(
    Boolean,
  );
}

function cornerAt(camera, at) {
  return state.corners && nearest(state.corners, camera.toGround(at), GRIP_PX / camera.scale);
}

/** What a drag from a point of the screen would move, if not the map. */
function gripAt(camera, at) {
  if (state.draft) return state.draft.grip?.(camera.toGround(at), camera.scale);
  const corner = cornerAt(camera, at);
  return corner && { move: (point) => Object.assign(corner, point) };
}

/** Picking again at the same point reaches what lies beneath, such as the spot under a truck. */
function pick(camera, at) {
  if (state.draft) {
    state.draft.pick?.(camera.toGround(at), camera.scale);
    return changed();
  }
  if (state.corners) {
    if (!cornerAt(camera, at)) state.corners.push(camera.toGround(at));
    return changed();
  }
  const things = thingsAt(camera, at);
  const next = (things.findIndex(([kind, id]) => state.isSelected(kind, id)) + 1) % things.length;
  const [kind, id] = things[next] ?? [];
  state.select(kind, id, false);
}

export function bindGestures(element, camera, { moved, showAll }) {
  const pointers = new Map();
  let press = null;
  const pointOf = (event) => ({ x: event.offsetX, y: event.offsetY });

  element.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    const at = pointOf(event);
    element.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, at);
    press = { at, grip: gripAt(camera, at), isDrag: pointers.size > 1 };
  });

  element.addEventListener("pointermove", (event) => {
    const [at, before] = [pointOf(event), pointers.get(event.pointerId)];
    if (!before || !(press.isDrag ||= distance(at, press.at) > DRAG_PX)) return;
    const [, other] = [...pointers].find(([id]) => id !== event.pointerId) ?? [];
    if (other) camera.zoom(distance(at, other) / (distance(before, other) || 1), other);
    else if (press.grip) press.grip.move(camera.toGround(at));
    else camera.pan(before.x - at.x, before.y - at.y);
    pointers.set(event.pointerId, at);
    if (press.grip) changed();
    moved();
  });

  element.addEventListener("pointerup", (event) => {
    if (pointers.delete(event.pointerId) && !press.isDrag) pick(camera, pointOf(event));
  });
  element.addEventListener("pointercancel", (event) => pointers.delete(event.pointerId));

  const wheel = (event) => {
    event.preventDefault();
    camera.zoom(Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.0018)), pointOf(event));
    moved();
  };
  element.addEventListener("wheel", wheel, { passive: false });

  element.addEventListener("keydown", (event) => {
    const { key } = event;
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (key in ARROWS) camera.pan(...ARROWS[key].map((way) => way * (event.shiftKey ? 5 : 40)));
    else if (key in ZOOMS) camera.zoom(ZOOMS[key]);
    else if (key === "0") showAll();
    else if (key === "Enter" || key === " ") pick(camera, camera.centre);
    else if (key === "Backspace" && state.corners) state.corners.pop();
    else if (key === "Backspace") state.draft?.undo?.();
    else return;
    event.preventDefault();
    moved();
  });
}
