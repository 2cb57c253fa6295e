// Places as ready-made pictures, since a paddock shows the same few symbols hundreds of times.

import { onPaletteChange } from "./palette.js";
import { drawPlace } from "./symbols.js";

const MOST_KEPT = 2000;

const sprites = new Map();
onPaletteChange(() => sprites.clear());

export function stampPlace(ctx, at, place, radius) {
  const ratio = devicePixelRatio;
  const half = Math.ceil((radius * 2.3 + 2) * ratio);
  const key = `${place.shape} ${place.look} ${place.wire.Heading} ${radius} ${ratio}`;
  if (!sprites.has(key)) {
    if (sprites.size >= MOST_KEPT) sprites.clear();
    const pen = new OffscreenCanvas(2 * half, 2 * half).getContext("2d");
    pen.setTransform(ratio, 0, 0, ratio, half, half);
    drawPlace(pen, { x: 0, y: 0 }, place, radius);
    sprites.set(key, pen.canvas.transferToImageBitmap());
  }
  // On whole pixels, so that it is copied and not blurred.
  const [x, y] = [at.x, at.y].map((px) => (Math.round(px * ratio) - half) / ratio);
  ctx.drawImage(sprites.get(key), x, y, (2 * half) / ratio, (2 * half) / ratio);
}
