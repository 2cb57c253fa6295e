// Which part of the ground the map shows.

const LEAST_SCALE = 0.00005;
const MOST_SCALE = 12;

export const clamp = (value, least, most) => Math.min(most, Math.max(least, value));

export class Camera {
  /** The centre, on the ground. */
  x = 0;
  y = 0;
  /** Pixels to a metre. */
  scale = 1;
  width = 0;
  height = 0;
  /** Until someone moves it, the camera keeps the whole site in view. */
  wasMoved = false;

  get key() {
    return [this.x, this.y, this.scale, this.width, this.height, devicePixelRatio].join();
  }

  get centre() {
    return { x: this.width / 2, y: this.height / 2 };
  }

  toScreen({ x, y }) {
    return {
      x: (x - this.x) * this.scale + this.width / 2,
      y: (y - this.y) * this.scale + this.height / 2,
    };
  }

  toGround({ x, y }) {
    return {
      x: (x - this.width / 2) / this.scale + this.x,
      y: (y - this.height / 2) / this.scale + this.y,
    };
  }

  /** The ground in view, and `margin` pixels beyond. */
  view(margin = 0) {
    const across = (this.width / 2 + margin) / this.scale;
    const down = (this.height / 2 + margin) / this.scale;
    return {
      left: this.x - across,
      right: this.x + across,
      top: this.y - down,
      bottom: this.y + down,
    };
  }

  pan(right, down) {
    this.x += right / this.scale;
    this.y += down / this.scale;
    this.wasMoved = true;
  }

  /** The ground under `about` stays where it is. */
  zoom(factor, about = this.centre) {
    const anchor = this.toGround(about);
    this.scale = clamp(this.scale * factor, LEAST_SCALE, MOST_SCALE);
    const now = this.toScreen(anchor);
    this.pan(now.x - about.x, now.y - about.y);
  }

  /** `foot` pixels at the bottom are kept clear, beyond the margin. */
  fit({ left, top, right, bottom }, foot = 0) {
    const across = (this.width * 0.9 - 50) / (right - left);
    const down = (this.height * 0.94 - 80 - foot) / (bottom - top);
    this.scale = clamp(Math.min(across, down) || 0, LEAST_SCALE, 3);
    [this.x, this.y] = [(left + right) / 2, (top + bottom + foot / this.scale) / 2];
  }

  /** Moves only if the box is out of sight, or the scale is too small to tell things apart. */
  reveal(box, leastScale) {
    const { left, right, top, bottom } = this.view(-20);
    const inSight = box.left > left && box.right < right && box.top > top && box.bottom < bottom;
    if (inSight && this.scale >= leastScale) return;
    const before = this.scale;
    this.fit(box);
    this.scale = Math.min(this.scale, before >= leastScale ? before : 0.9);
    this.wasMoved = true;
  }
}

export const holds = (box, { x, y }) =>
  x > box.left && x < box.right && y > box.top && y < box.bottom;
