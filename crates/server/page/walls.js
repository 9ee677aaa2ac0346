// What stands still in the room's view: the floor, the walls, and the layers that the speakers form.

import { set, shape } from "./dom.js";
import { aed, dot } from "./geometry.js";

/** @import { Camera } from "./camera.js" */
/** @import { Scene, Speaker } from "./types.js" */

/** A speaker more than this far from ear level is in the upper or the lower layer. */
const LAYER_DEG = 15;

/** One this far up is overhead, and no corner of its layer. */
const OVERHEAD_DEG = 70;

/** With no floor to reflect from, one is drawn this far below the ears. */
const SEATED_M = 1.2;

export const LAYERS = ["lower", "ear", "upper"];

/**
 * @param {Speaker} speaker
 * @returns {string} One of `LAYERS`.
 */
export function layerOf({ position, lfe }) {
  const elevation = aed(position)[1];
  return lfe || elevation <= -LAYER_DEG ? "lower" : elevation < LAYER_DEG ? "ear" : "upper";
}

/**
 * @param {Scene} scene
 * @returns {boolean} False for a measured room, an anechoic one and the open air.
 */
export function hasWalls({ room }) {
  return !room.measured && room.walls.some((wall) => wall.reflects);
}

/**
 * The outline of a layer. A gap of half a turn or more is left open.
 * @param {Camera} camera
 * @param {Speaker[]} speakers
 * @returns {string}
 */
function ring(camera, speakers) {
  const corners = speakers.map(({ position }) => position).filter((position) => Math.abs(aed(position)[1]) < OVERHEAD_DEG);
  corners.sort((a, b) => aed(a)[0] - aed(b)[0]);
  const gaps = corners.map((corner, n) => (aed(corners[(n + 1) % corners.length])[0] - aed(corner)[0] + 360) % 360);
  const open = gaps.findIndex((gap) => gap > 179);
  return camera.path([...corners.slice(open + 1), ...corners.slice(0, open + 1)], open < 0);
}

export class Walls {
  /** @param {Element} svg */
  constructor(svg) {
    this.floor = shape(svg, "path", { class: "floor" });
    this.inside = shape(shape(svg, "clipPath", { id: "inside" }), "path", {});
    this.grid = shape(svg, "path", { class: "grid", "clip-path": "url(#inside)" });
    this.walls = shape(svg, "path", { class: "walls" });
    this.positions = shape(svg, "path", { class: "positions" });
    this.stands = shape(svg, "path", { class: "stands" });
    this.layers = LAYERS.map((layer) => shape(svg, "path", { class: `layer ${layer}` }));
  }

  /**
   * @param {Camera} camera
   * @param {Scene} scene
   * @param {number} rigM
   * @returns {number} The metres between the lines of the grid.
   */
  draw(camera, scene, rigM) {
    const { room, speakers } = scene;
    const isOpen = !hasWalls(scene);
    const low = isOpen && (room.measured || !room.level[0]) ? Math.min(-SEATED_M, ...speakers.map(({ position }) => position[2] - 0.2)) : -room.origin[2];
    const high = room.size[2] - room.origin[2];
    const disc = Array.from({ length: 48 }, (_, n) => [Math.cos, Math.sin].map((part) => 1.3 * rigM * part((n * Math.PI) / 24)));
    const corners = isOpen ? disc : room.walls.map(({ from }) => from);
    const outline = camera.path(corners.map((corner) => [...corner, low]), true);
    [this.floor, this.inside].forEach((one) => set(one, { d: outline }));
    this.floor.classList.toggle("open", isOpen);

    const metres = [1, 5, 25].find((step) => step * camera.scale > 16) ?? 100;
    const [xs, ys] = [0, 1].map((axis) => [Math.min, Math.max].map((end) => end(...corners.map((corner) => corner[axis]))));
    const steps = (/** @type {number[]} */ [from, to]) => Array.from({ length: Math.floor(to / metres) - Math.ceil(from / metres) + 1 }, (_, n) => (Math.ceil(from / metres) + n) * metres);
    const lines = [...steps(xs).map((x) => ys.map((y) => [x, y, low])), ...steps(ys).map((y) => xs.map((x) => [x, y, low]))];
    set(this.grid, { d: lines.map((line) => camera.path(line)).join("") });

    // Only the walls whose inner side faces the eye, so that none hides the room.
    const sides = corners.map((from, n) => [from, corners[(n + 1) % corners.length]]);
    const turn = Math.sign(sides.reduce((sum, [a, b]) => sum + a[0] * b[1] - a[1] * b[0], 0));
    const isFar = (/** @type {number[][]} */ [a, b]) => turn * dot([a[1] - b[1], b[0] - a[0], 0], camera.sight([...a, 0])) < 0;
    const faces = isOpen || camera.isPlan ? [] : sides.filter(isFar).map(([a, b]) => [[...a, low], [...b, low], [...b, high], [...a, high]]);
    set(this.walls, { d: faces.map((face) => camera.path(face, true)).join("") });
    set(this.positions, { d: (room.measured ?? []).map((place) => `M${camera.pixel(place)}h0`).join("") });

    const mains = speakers.filter((speaker) => !speaker.lfe);
    const layers = LAYERS.map((layer) => mains.filter((speaker) => layerOf(speaker) === layer));
    layers.forEach((members, n) => set(this.layers[n], { d: ring(camera, members) }));
    const standing = camera.isPlan || mains.length > 24 ? [] : layers[1];
    set(this.stands, { d: standing.map(({ position }) => camera.path([position, [position[0], position[1], low]])).join("") });
    return metres;
  }
}
