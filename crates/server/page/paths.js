// The paths of sound from a source to the listener, as the daemon's image sources give them.

/** @import { Point, Scene } from "./types.js" */

const TINY = 1e-7;

/**
 * @typedef {object} Wall
 * @property {number[]} from
 * @property {number[]} to
 * @property {boolean} reflects
 * @property {number} turn 1 if the room is on its left, and else -1.
 */

/**
 * How far a point is in front of a wall, times the wall's length.
 * @param {Wall} wall
 * @param {number[]} point
 * @returns {number}
 */
function depth({ from, to, turn }, [x, y]) {
  return turn * ((to[0] - from[0]) * (y - from[1]) - (to[1] - from[1]) * (x - from[0]));
}

/**
 * @param {number[]} a
 * @param {number[]} b
 * @param {number} share
 * @returns {number[]}
 */
function between(a, b, share) {
  return a.map((own, axis) => own + share * (b[axis] - own));
}

/**
 * Where the way from one point to another meets a wall, if it does.
 * @param {Wall} wall
 * @param {number[]} a
 * @param {number[]} b
 * @returns {number[] | undefined}
 */
function meeting(wall, a, b) {
  const share = depth(wall, a) / (depth(wall, a) - depth(wall, b));
  const [point, side] = [between(a, b, share), wall.to.map((m, axis) => m - wall.from[axis])];
  const along = (side[0] * (point[0] - wall.from[0]) + side[1] * (point[1] - wall.from[1])) / Math.hypot(...side) ** 2;
  return [share, along].every((part) => part > -TINY && part < 1 + TINY) ? point : undefined;
}

/**
 * Each path that meets up to so many walls, as its corners seen from above.
 * @param {Wall[]} walls
 * @param {number} order
 * @param {number[]} source
 * @param {number[]} listener
 * @returns {number[][][]}
 */
function fromAbove(walls, order, source, listener) {
  /** @type {Map<string, number[][]>} By their images, since one through a corner is found twice. */
  const paths = new Map();
  const isBlocked = (/** @type {number[]} */ a, /** @type {number[]} */ b) =>
    walls.some((wall) => Math.abs(depth(wall, a)) > TINY && Math.abs(depth(wall, b)) > TINY && meeting(wall, a, b));
  const follow = (/** @type {{wall: Wall, image: number[]}[]} */ route) => {
    const corners = [listener];
    const meets = route.every(({ wall, image }) => {
      const point = meeting(wall, corners[0], image);
      return point && corners.unshift(point);
    });
    const [path, last] = [[source, ...corners], route[0]?.image ?? source];
    if (meets && !corners.some((corner, before) => isBlocked(path[before], corner))) paths.set(last.map((m) => Math.round(m * 1e4)).join(), path);
    for (const wall of route.length < order ? walls.filter((one) => one.reflects && depth(one, last) > 0) : []) {
      const [x, y] = wall.to.map((m, axis) => m - wall.from[axis]);
      const back = (2 * wall.turn * depth(wall, last)) / (x * x + y * y);
      follow([{ wall, image: [last[0] + back * y, last[1] - back * x] }, ...route]);
    }
  };
  follow([]);
  return [...paths.values()];
}

/**
 * The corners of every path of up to the room's order. Its height is that of the straight line
 * from an image above or below, folded back between the floor and the ceiling.
 * @param {Scene["room"]} room
 * @param {Point} source
 * @param {Point} listener
 * @returns {number[][][]}
 */
export function reflections({ walls, level, size, origin, order }, source, listener) {
  const sides = walls.map((wall, index) => ({ ...wall, to: walls[(index + 1) % walls.length].from }));
  const turn = Math.sign(sides.reduce((sum, { from, to }) => sum + from[0] * to[1] - from[1] * to[0], 0));
  const [height, own, end] = [size[2], source[2] + origin[2], listener[2] + origin[2]];
  const lift = (/** @type {number[][]} */ path, /** @type {number} */ image) => {
    const start = image % 2 ? (image + 1) * height - own : image * height + own;
    const planes = Array.from({ length: Math.abs(image) }, (_, n) => (image > 0 ? n + 1 : -n));
    if (planes.some((plane) => !level[Math.abs(plane) % 2])) return [];
    let length = 0;
    const lengths = path.map((corner, n) => (length += Math.hypot(...corner.map((m, axis) => m - path[Math.max(n - 1, 0)][axis]))));
    const point = (/** @type {number} */ m) => {
      const leg = Math.max(1, lengths.findIndex((far) => far >= m));
      const unfolded = Math.abs(start + ((end - start) * m) / (length || 1)) % (2 * height);
      const share = (m - lengths[leg - 1]) / (lengths[leg] - lengths[leg - 1] || 1);
      return [...between(path[leg - 1], path[leg], share), height - Math.abs(height - unfolded) - origin[2]];
    };
    const bounces = planes.map((plane) => (length * (plane * height - start)) / (end - start));
    return [[...lengths, ...bounces].sort((a, b) => a - b).map(point)];
  };
  return fromAbove(sides.map((side) => ({ ...side, turn })), order, source.slice(0, 2), listener.slice(0, 2)).flatMap((path) => {
    const left = order - (path.length - 2);
    return Array.from({ length: 2 * left + 1 }, (_, n) => lift(path, n - left)).flat();
  });
}
