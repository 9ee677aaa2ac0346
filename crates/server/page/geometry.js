// Vectors in the room, and where things go in its view so that none covers another.

/** @import { Point } from "./types.js" */
/** @typedef {{x: number, y: number, width: number, height: number, round?: boolean}} Box Given by its middle. */

/**
 * @param {Box} a
 * @param {Box} b
 * @returns {boolean}
 */
function overlap(a, b) {
  if (a.round && b.round) return Math.hypot(a.x - b.x, a.y - b.y) < (a.width + b.width) / 2;
  return Math.abs(a.x - b.x) < (a.width + b.width) / 2 && Math.abs(a.y - b.y) < (a.height + b.height) / 2;
}

/** The room that is taken in a view. */
export class Space {
  /**
   * @param {number} width
   * @param {number} height
   */
  constructor(width, height) {
    this.width = width;
    this.height = height;
    /** @type {Box[]} */
    this.taken = [];
  }

  /**
   * Takes the first free place for a box, at each gap in turn from what it belongs to, and as
   * nearly as may be in the direction away from `from`.
   * @param {Box} box
   * @param {number[]} gaps
   * @param {[number, number]} from
   * @returns {Box | null}
   */
  take(box, gaps, from) {
    const outwards = Math.atan2(box.y - from[1], box.x - from[0]);
    for (const gap of gaps) {
      for (const step of [0, 1, -1, 2, -2, 3, -3, 4, -4, 5, -5, 6]) {
        const [cos, sin] = [Math.cos(outwards + step * 0.52), Math.sin(outwards + step * 0.52)];
        const reach = Math.min((gap + box.width / 2) / Math.abs(cos), (gap + box.height / 2) / Math.abs(sin));
        const tried = gap < 0 ? box : { ...box, x: box.x + reach * cos, y: box.y + reach * sin };
        const inside =
          Math.abs(tried.x - this.width / 2) <= (this.width - box.width) / 2 &&
          Math.abs(tried.y - this.height / 2) <= (this.height - box.height) / 2;
        if (inside && !this.taken.some((other) => overlap(tried, other))) {
          this.taken.push(tried);
          return tried;
        }
      }
    }
    return null;
  }
}

/** @type {(a: number[], b: number[]) => number} */
export const dot = (a, b) => a.reduce((sum, own, axis) => sum + own * b[axis], 0);

/** @type {(a: number[], b: number[]) => Point} */
export const cross = (a, b) => [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];

/**
 * A point, moved along each of some vectors by so many of its lengths.
 * @param {number[]} point
 * @param {...[number[], number]} steps
 * @returns {Point}
 */
export function moved(point, ...steps) {
  const [x, y, z] = point.map((own, axis) => steps.reduce((sum, [way, times]) => sum + times * way[axis], own));
  return [x, y, z];
}

/**
 * Ahead, left and up, for something that is turned by these degrees.
 * @param {number[]} ypr
 * @returns {[Point, Point, Point]}
 */
export function axesOf(ypr) {
  const [yaw, pitch, roll = 0] = ypr.map((degrees) => (degrees * Math.PI) / 180);
  /** @type {Point} */
  const ahead = [Math.cos(yaw) * Math.cos(pitch), Math.sin(yaw) * Math.cos(pitch), Math.sin(pitch)];
  const level = [-Math.sin(yaw), Math.cos(yaw), 0];
  const left = moved([0, 0, 0], [level, Math.cos(roll)], [cross(ahead, level), Math.sin(roll)]);
  return [ahead, left, cross(ahead, left)];
}

/**
 * Azimuth, elevation and distance.
 * @param {Point} point
 * @returns {Point}
 */
export function aed([x, y, z]) {
  const degrees = 180 / Math.PI;
  return [Math.atan2(y, x) * degrees, Math.atan2(z, Math.hypot(x, y)) * degrees, Math.hypot(x, y, z)];
}
