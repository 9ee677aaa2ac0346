// The shapes of a speaker and of the listener. Each is drawn around its own middle, at a size in
// pixels that can be read however large the room is.

import { aed, axesOf, cross, dot, moved } from "./geometry.js";

/** @import { Camera } from "./camera.js" */
/** @import { Point } from "./types.js" */
/** @typedef {{className: string, d: string}} Outline */

/** The head is seen from at least so many degrees above, since from behind it would hide its nose. */
const HEAD_TILT = 50;

/**
 * Draws points that are given along a figure's own axes, in units of its size.
 * @param {Point[]} view The axes of the eye.
 * @param {Point[]} axes
 * @param {number} size
 */
function pen(view, axes, size) {
  const inRoom = (/** @type {number[]} */ point) => moved([0, 0, 0], [axes[0], point[0]], [axes[1], point[1]], [axes[2], point[2]]);
  const flat = (/** @type {number[]} */ point) => [1, 2].map((axis) => -size * dot(inRoom(point), view[axis]));
  return {
    flat,
    /** @param {number[][]} points */
    polygon: (points) => `M${points.map((point) => flat(point).map((one) => one.toFixed(1))).join("L")}Z`,
    /** How far behind the figure's middle a point is. */
    depth: (/** @type {number[]} */ point) => dot(inRoom(point), view[0]),
  };
}

/**
 * Points around an ellipse.
 * @param {number[]} middle
 * @param {number[]} one
 * @param {number[]} other Its two half axes.
 * @returns {Point[]}
 */
function ellipse(middle, one, other) {
  return Array.from({ length: 20 }, (_, step) => moved(middle, [one, Math.cos((step * Math.PI) / 10)], [other, Math.sin((step * Math.PI) / 10)]));
}

/**
 * A cabinet that narrows towards its back, and a beam from its front that shows its level. It is
 * aimed at the sweet spot, as it is in the simulation.
 * @param {Camera} camera
 * @param {Point} position
 * @param {number} size
 * @param {boolean} isSubwoofer
 * @returns {Outline[]}
 */
export function speakerFigure(camera, position, size, isSubwoofer) {
  const [azimuth, elevation] = aed(position);
  const { polygon, depth } = pen(camera.axes, axesOf([azimuth + 180, isSubwoofer || (camera.isPlan && Math.abs(elevation) < 80) ? 0 : -elevation]), size);
  const [wide, tall, back] = isSubwoofer ? [0.75, 0.75, 1] : [0.7, 0.95, 0.55];
  const front = [[1, 1], [-1, 1], [-1, -1], [1, -1]].map(([y, z]) => [0.55, y * wide, z * tall]);
  const rear = front.map(([, y, z]) => [-0.65, y * back, z * (isSubwoofer ? 1 : 0.8)]);
  const sides = front.map((corner, n) => [corner, rear[n], rear[(n + 1) % 4], front[(n + 1) % 4]]);
  const isSeen = (/** @type {number[][]} */ [a, b, c]) => depth(cross(moved(b, [a, -1]), moved(c, [a, -1]))) < -1e-6;
  const cabinet = { className: "cabinet", d: [...sides, [...rear].reverse()].filter(isSeen).map(polygon).join("") };
  const spread = (/** @type {number} */ side) => [[0.55, 0.55 * side, 0], [2.3, 1.15 * side, 0]];
  const beam = { className: "beam", d: polygon([...spread(1), [2.6, 0, 0], ...spread(-1).reverse()]) };
  if (depth([1, 0, 0]) > 0.05) return [beam, cabinet];
  const drivers = isSubwoofer ? [[0, 0.55]] : [[-0.3, 0.45], [0.58, 0.17]];
  const cones = drivers.map(([z, radius]) => polygon(ellipse([0.55, 0, z], [0, radius, 0], [0, 0, radius])));
  return [beam, cabinet, { className: "baffle", d: polygon(front) }, { className: "cone", d: cones.join("") }];
}

/**
 * A head with a nose and two ears, over shoulders that face the front.
 * @param {Camera} camera
 * @param {Point} ypr
 * @param {number} size The radius of the head.
 * @returns {Outline[]}
 */
export function listenerFigure(camera, ypr, size) {
  const view = camera.isPlan ? camera.axes : axesOf([camera.yaw, -Math.max(camera.tilt, HEAD_TILT)]);
  const { flat, polygon, depth } = pen(view, axesOf(ypr), size);
  const ball = (/** @type {number[]} */ [x, y], /** @type {number} */ across, down = across) =>
    `M${(x - across).toFixed(1)} ${y.toFixed(1)}a${across} ${down} 0 1 0 ${2 * across} 0a${across} ${down} 0 1 0 ${-2 * across} 0Z`;
  const [tip, bridge, ...wings] = [[camera.isPlan ? 1.6 : 1.9, 0, 0], [0.7, 0, 0.55], [0.7, 0.5, -0.15], [0.7, -0.5, -0.15]];
  const features = [
    ...[[tip, ...wings], [tip, bridge, wings[0]], [tip, bridge, wings[1]]].map((face) => ({ middle: tip, d: polygon(face) })),
    ...[1, -1].map((side) => [-0.05, 1.06 * side, 0]).map((middle) => ({ middle, d: ball(flat(middle), 0.3 * size, 0.42 * size) })),
  ];
  const outlines = (/** @type {boolean} */ isBehind) =>
    features.filter(({ middle }) => depth(middle) > -0.3 === isBehind).map(({ d }) => ({ className: "feature", d }));
  const body = pen(view, axesOf([0, 0]), size);
  const shoulders = { className: "shoulders", d: ball(body.flat([-0.3, 0, -1]), 1.75 * size, 0.7 * size) };
  return [shoulders, ...outlines(true), { className: "head", d: ball([0, 0], size) }, ...outlines(false)];
}
