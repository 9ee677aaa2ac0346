// How the room is projected: from straight above, or in perspective from behind the listener.

import { axesOf, dot, moved } from "./geometry.js";

/** @import { Point } from "./types.js" */

/** The eye is this many radii of the rig from the sweet spot. */
const EYE_RIGS = 4;

/** What is nearer to the eye than this share of that distance is cut off. */
const NEAREST = 0.2;

export class Camera {
  constructor() {
    this.isPlan = false;
    /** In perspective: how far the view is turned to the left, and how steeply it looks down. */
    this.yaw = 16;
    this.tilt = 16;
    this.zoom = 1;
    this.distance = 8;
    /** Pixels a metre at the sweet spot, and where that is. */
    this.scale = 1;
    this.origin = [0, 0];
    this.axes = axesOf([0, -90]);
  }

  /**
   * Makes some points fill a view.
   * @param {number[][]} points
   * @param {number} rigM The radius of the rig.
   * @param {number[]} size
   * @param {number[]} margins Across and down.
   */
  fit(points, rigM, size, margins) {
    this.axes = axesOf(this.isPlan ? [0, -90] : [this.yaw, -this.tilt]);
    this.distance = EYE_RIGS * Math.max(rigM, ...points.map((point) => Math.hypot(...point) / 2));
    [this.scale, this.origin] = [1, [0, 0]];
    const flat = points.map((point) => this.pixel(point));
    const ends = [0, 1].map((axis) => [Math.min, Math.max].map((end) => end(...flat.map((one) => one[axis]))));
    this.scale = this.zoom * Math.min(...ends.map(([low, high], axis) => (size[axis] - 2 * margins[axis]) / (high - low)));
    this.origin = ends.map(([low, high], axis) => size[axis] / 2 - (this.scale * (low + high)) / 2);
  }

  /**
   * How much larger than at the sweet spot something looks at a point.
   * @param {number[]} point
   * @returns {number}
   */
  nearness(point) {
    return this.isPlan ? 1 : 1 / Math.max(NEAREST, this.depth(point));
  }

  /**
   * How far a point is from the eye, over how far the sweet spot is.
   * @param {number[]} point
   * @returns {number}
   */
  depth(point) {
    return 1 + dot(point, this.axes[0]) / this.distance;
  }

  /**
   * @param {number[]} point
   * @returns {[number, number]}
   */
  pixel(point) {
    const scale = this.scale * this.nearness(point);
    return [this.origin[0] - scale * dot(point, this.axes[1]), this.origin[1] - scale * dot(point, this.axes[2])];
  }

  /**
   * The direction in which the eye sees a point.
   * @param {number[]} point
   * @returns {Point}
   */
  sight(point) {
    return this.isPlan ? this.axes[0] : moved(point, [this.axes[0], this.distance]);
  }

  /**
   * The point at some height that is seen at a pixel, if there is one.
   * @param {number[]} pixel
   * @param {number} z
   * @returns {Point | undefined}
   */
  pointAt(pixel, z) {
    const [left, up] = pixel.map((own, axis) => (this.origin[axis] - own) / this.scale);
    const onScreen = moved([0, 0, 0], [this.axes[1], left], [this.axes[2], up]);
    const ray = this.sight(onScreen);
    const point = moved(onScreen, [ray, (z - onScreen[2]) / ray[2]]);
    // Near the horizon, a pixel would be many metres.
    return this.isPlan || Math.abs(this.depth(point) - 1.5) < 1.5 - NEAREST ? point : undefined;
  }

  /**
   * An SVG path through some points, without what is behind the eye.
   * @param {number[][]} points
   * @param {boolean} isClosed
   * @returns {string}
   */
  path(points, isClosed = false) {
    const margin = (/** @type {number[]} */ point) => (this.isPlan ? 1 : this.depth(point) - NEAREST);
    const seen = points.flatMap((point, index) => {
      const next = points[index + 1] ?? (isClosed ? points[0] : point);
      const [own, other] = [margin(point), margin(next)];
      const crossing = own * other < 0 ? [moved(point, [next, own / (own - other)], [point, own / (other - own)])] : [];
      return own >= 0 ? [point, ...crossing] : crossing;
    });
    const steps = seen.map((point) => this.pixel(point).map((one) => one.toFixed(1)));
    return steps.length ? `M${steps.join("L")}${isClosed ? "Z" : ""}` : "";
  }
}
