// Places labels so that none covers another or a symbol. One with no room is left out.

import { overlap } from "../data/ground.js";
import { palette } from "./palette.js";
import { stroke } from "./symbols.js";

const CELL = 64;
const SIDES = [
  [1, 0],
  [-1, 0],
  [0, -1],
  [0, 1],
  [1, -1],
  [-1, -1],
  [1, 1],
  [-1, 1],
];
const MOST_WIDTHS_KEPT = 5000;

const widths = new Map();

export const boxAbout = ({ x, y }, r) => ({ left: x - r, right: x + r, top: y - r, bottom: y + r });

export class Labels {
  /** Labels whose room is taken only when there is no other. */
  shunned = null;
  #cells = new Map();

  /** Labels keep clear of those of `below` too. */
  constructor(ctx, camera, below) {
    Object.assign(this, { ctx, camera, below });
  }

  #keysOf(box) {
    const keys = [];
    for (let column = Math.floor(box.left / CELL); column * CELL < box.right; column++) {
      for (let row = Math.floor(box.top / CELL); row * CELL < box.bottom; row++) {
        keys.push(column * 1000 + row);
      }
    }
    return keys;
  }

  block(box) {
    for (const key of this.#keysOf(box)) {
      if (!this.#cells.get(key)?.push(box)) this.#cells.set(key, [box]);
    }
  }

  isFree(box) {
    const { width, height } = this.camera;
    if (!(box.left > 2 && box.top > 2 && box.right < width - 2 && box.bottom < height - 2))
      return false;
    const taken = (key) => this.#cells.get(key)?.some((other) => overlap(box, other));
    return !this.#keysOf(box).some(taken) && (this.below?.isFree(box) ?? true);
  }

  /** Takes a free box on one side of `around`, trying the sides in `order`. */
  room(around, width, height, order = [0, 1, 2, 3, 4, 5, 6, 7], gaps = [2]) {
    const boxes = [...this.#boxesAbout(around, width, height, order, gaps)];
    const clear =
      this.shunned && boxes.find((each) => this.isFree(each) && this.shunned.isFree(each));
    const box = clear ?? boxes.find((each) => this.isFree(each));
    if (box) this.block(box);
    return box;
  }

  *#boxesAbout(around, width, height, order, gaps) {
    const along = (way, from, to, size, gap) =>
      way < 0 ? from - size - gap : way > 0 ? to + gap : (from + to - size) / 2;
    for (const gap of gaps) {
      for (const side of order) {
        const [across, down] = SIDES[side];
        const apart = across && down ? gap * 0.7 - 1 : gap;
        const left = along(across, around.left, around.right, width, apart);
        const top = along(down, around.top, around.bottom, height, apart);
        yield { left, top, right: left + width, bottom: top + height, side, gap };
      }
    }
  }

  /** Lines are {text, size, bold, colour}. */
  measure(lines) {
    const width = Math.max(...lines.map((line) => this.#widthOf(line)));
    return [width + 4, lines.reduce((sum, line) => sum + line.size + 2, 0)];
  }

  write(lines, around, order, gaps) {
    const box = this.room(around, ...this.measure(lines), order, gaps);
    if (box) this.print(lines, box);
    return box;
  }

  print(lines, box, halo = true) {
    const { ctx } = this;
    Object.assign(ctx, { textAlign: "center", textBaseline: "middle", lineJoin: "round" });
    Object.assign(ctx, { strokeStyle: palette.ground, lineWidth: 3 }).setLineDash([]);
    let top = (box.top + box.bottom - this.measure(lines)[1]) / 2;
    for (const line of lines) {
      const at = [(box.left + box.right) / 2, top + line.size / 2 + 1.5];
      Object.assign(ctx, { font: fontOf(line), fillStyle: line.colour });
      if (halo) ctx.strokeText(line.text, ...at);
      ctx.fillText(line.text, ...at);
      top += line.size + 2;
    }
  }

  /** A thin line from a symbol to a label that had to stand away from it. */
  lead(from, box, colour) {
    const { ctx } = this;
    ctx.beginPath();
    ctx.moveTo(from.x, from.y);
    ctx.lineTo(
      Math.min(box.right, Math.max(box.left, from.x)),
      Math.min(box.bottom, Math.max(box.top, from.y)),
    );
    stroke(ctx, colour, 1);
  }

  #widthOf(line) {
    const key = `${line.size}${line.bold}${line.text}`;
    if (!widths.has(key)) {
      if (widths.size > MOST_WIDTHS_KEPT) widths.clear();
      this.ctx.font = fontOf(line);
      widths.set(key, this.ctx.measureText(line.text).width);
    }
    return widths.get(key);
  }
}

const fontOf = ({ size, bold }) => `${bold ? 600 : 400} ${size}px ${palette.family}`;
