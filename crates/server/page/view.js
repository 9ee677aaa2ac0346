// The room from above or from the side, to scale.

import { set, shape, share } from "./dom.js";
import { Space } from "./geometry.js";
import { levelOf } from "./objects.js";
import { reflections } from "./paths.js";

/** @import { Live, Point, Scene } from "./types.js" */
/** @typedef {{kind: "listener" | "nose" | "speaker" | "object", index: number}} Thing */

/**
 * @typedef {object} State
 * @property {Scene} scene
 * @property {Live} live
 * @property {Thing} chosen
 * @property {boolean} paths
 * @property {number} zoom
 */

const MARGIN = 22;
const HEAD = 10;
const NOSE = 30;

/** Of more speakers than this, only some show their names. */
const MOST_NAMED = 24;

/** A room wider than this many times its rig is shown in part, sooner where space is short. */
const MOST_RIGS = { roomy: 2.5, crowded: 1.15 };

export class View {
  /**
   * @param {Element} svg
   * @param {[number, number][]} axes For right and for down: the room's axis, and its sign.
   * @param {string} caption
   */
  constructor(svg, axes, caption) {
    this.svg = svg;
    this.axes = axes;
    this.caption = caption;
    this.isPlan = axes[1][0] === 0;
    this.scale = 1;
    this.offset = [0, 0];
    /** While something is dragged, the scale holds still. */
    this.held = false;
    this.walls = shape(svg, "polygon", { class: "walls" });
    this.inside = shape(shape(svg, "clipPath", { id: `${svg.id}-inside` }), "polygon", {});
    this.grid = shape(svg, "path", { class: "grid", "clip-path": `url(#${svg.id}-inside)` });
    this.positions = shape(svg, "path", { class: "positions" });
    this.reflections = shape(svg, "path", { class: "reflections" });
    this.leaders = shape(svg, "path", { class: "leaders" });
    this.layer = shape(svg, "g", {});
    this.labels = shape(svg, "g", {});
    /** @type {Map<string, SVGElement>} */
    this.marks = new Map();
    this.ruler = /** @type {CanvasRenderingContext2D} */ (document.createElement("canvas").getContext("2d"));
    this.ruler.font = "11px system-ui, sans-serif";
  }

  /**
   * @param {number[]} point
   * @returns {[number, number]}
   */
  pixel(point) {
    const [x, y] = this.axes.map(([axis, sign], n) => this.offset[n] + sign * point[axis] * this.scale);
    return [x, y];
  }

  /**
   * A point after a move of so many pixels.
   * @param {Point} point
   * @param {number[]} pixels
   * @returns {Point}
   */
  moved(point, pixels) {
    const result = /** @type {Point} */ ([...point]);
    this.axes.forEach(([axis, sign], n) => (result[axis] += (sign * pixels[n]) / this.scale));
    return result;
  }

  /**
   * @param {State} state
   * @param {number[]} size
   */
  fit({ scene: { room, speakers }, live, zoom }, size) {
    const places = [...speakers.filter((speaker) => !speaker.lfe), ...live.objects].flatMap((one) => (one.position ? [one.position] : []));
    const rig = Math.max(1, ...speakers.map((speaker) => Math.hypot(...speaker.position)));
    const isCrowded = size[0] < 500 && speakers.length > 12 && speakers.length <= MOST_NAMED;
    const most = rig * (isCrowded ? MOST_RIGS.crowded : MOST_RIGS.roomy);
    const ends = this.axes.map(([axis]) => {
      const walls = [-room.origin[axis], room.size[axis] - room.origin[axis]];
      // A plan is there to be seen whole, and a measured room has no walls to show.
      const widest = room.walls.length !== 4 ? Infinity : room.measured ? 1.15 * rig : most;
      const shown = walls.map((wall) => Math.sign(wall) * Math.min(Math.abs(wall), widest));
      // In steps, so that a moving object does not make the view breathe.
      const out = (/** @type {number} */ m) => (m < shown[0] || m > shown[1] ? Math.sign(m) * 2 ** Math.ceil(Math.log2(Math.abs(m))) : m);
      const all = [...shown, ...[live.position, ...places].map((place) => out(place[axis]))];
      return [Math.min(...all), Math.max(...all)];
    });
    this.scale = zoom * Math.min(...ends.map(([low, high], n) => (size[n] - 2 * MARGIN) / (high - low)));
    this.offset = ends.map(([low, high], n) => size[n] / 2 - (this.axes[n][1] * this.scale * (low + high)) / 2);
  }

  /**
   * @param {Thing} thing
   * @param {number} radius
   * @returns {SVGElement}
   */
  mark({ kind, index }, radius) {
    let mark = this.marks.get(`${kind} ${index}`);
    if (!mark) {
      mark = shape(this.layer, "g", { tabindex: 0, role: "button", "data-kind": kind, "data-index": index });
      ["reach", "body", "level"].forEach((part) => shape(/** @type {Element} */ (mark), "circle", { class: part }));
      shape(mark, "title", {});
      this.marks.set(`${kind} ${index}`, mark);
    }
    set(mark.children[0], { r: radius < 6 ? radius + 1 : Math.max(radius + 4, 14) });
    set(mark.children[1], { r: radius });
    return mark;
  }

  /**
   * @param {State} state
   * @param {Space} space
   */
  drawRoom({ scene: { room, speakers }, live, chosen, paths }, space) {
    const corners = room.walls.map(({ from }) => from);
    const [low, high] = [Math.min, Math.max].map((end, top) => [...[0, 1].map((axis) => end(...corners.map((c) => c[axis]))), top * room.size[2] - room.origin[2]]);
    const [[x0, y0], [x1, y1]] = [low, high].map((corner) => this.pixel(corner));
    const [left, top, width, height] = [Math.min(x0, x1), Math.min(y0, y1), Math.abs(x1 - x0), Math.abs(y1 - y0)];
    const outline = this.isPlan ? corners.map((corner) => this.pixel(corner)) : [[x0, y0], [x1, y0], [x1, y1], [x0, y1]];
    [this.walls, this.inside].forEach((one) => set(one, { points: outline.join(" ") }));
    set(this.positions, { d: (room.measured ?? []).map((place) => `M${this.pixel(place)}h0`).join("") });
    const metres = [1, 5, 25].find((step) => step * this.scale > 16) ?? 100;
    const lines = (/** @type {number} */ n, /** @type {number} */ low, /** @type {number} */ high) => {
      const step = metres * this.scale;
      const first = Math.ceil((Math.max(low, 0) - this.offset[n]) / step) * step + this.offset[n];
      return Array.from({ length: Math.max(0, Math.ceil((high - first) / step)) }, (_, i) => first + i * step);
    };
    const across = lines(0, left, Math.min(left + width, space.width)).map((x) => `M${x} ${top}v${height}`);
    const down = lines(1, top, Math.min(top + height, space.height)).map((y) => `M${left} ${y}h${width}`);
    set(this.grid, { d: [...across, ...down].join("") });
    const source = paths && chosen.kind === "speaker" ? speakers[chosen.index] : undefined;
    const all = source && !source.lfe && !room.measured ? reflections(room, source.position, live.position) : [];
    set(this.reflections, { d: all.map((path) => `M${path.map((point) => this.pixel(point)).join("L")}`).join("") });

    const caption = `${this.caption} · ${metres} m grid`;
    shape(this.labels, "text", { x: 8, y: 15, class: "caption" }).textContent = caption;
    const length = this.ruler.measureText(caption).width;
    space.taken.push({ x: 8 + length / 2, y: 11, width: length, height: 14 });
  }

  /** @param {State} state */
  draw(state) {
    const { scene, live, chosen } = state;
    const space = new Space(this.svg.clientWidth, this.svg.clientHeight);
    if (space.width < 4 * MARGIN || space.height < 3 * MARGIN) return;
    if (!this.held) this.fit(state, [space.width, space.height]);
    this.labels.replaceChildren();
    this.drawRoom(state, space);

    const [middle, head, shown] = [this.pixel([0, 0, 0]), this.pixel(live.position), new Set()];
    let leaders = "";
    /** @type {[string, import("./geometry.js").Box][]} */
    const names = [];
    const put = (
      /** @type {Thing} */ thing,
      /** @type {[number, number]} */ [x, y],
      /** @type {{name: string, radius: number, classes?: unknown[], db?: number, gaps?: number[], label?: string, optional?: boolean}} */ look,
    ) => {
      const { name, radius, classes = [], db = -120, gaps = [-1], label, optional } = look;
      const wanted = { x, y, width: 2 * radius + 1, height: 2 * radius + 1, round: true };
      const free = space.take(wanted, gaps, [2 * x - middle[0], 2 * y - middle[1]]);
      if (!free && optional) return;
      if (!free) space.taken.push(wanted);
      const box = free ?? wanted;
      if (box !== wanted) leaders += `M${x} ${y}L${box.x} ${box.y}`;
      const mark = this.mark(thing, radius);
      const isChosen = thing.kind === chosen.kind && thing.index === chosen.index;
      const all = ["mark", thing.kind, isChosen && thing.kind !== "listener" && "chosen", ...classes];
      set(mark, { transform: `translate(${box.x} ${box.y})`, class: all.filter(Boolean).join(" "), "aria-label": name });
      set(mark.children[2], { r: (radius - 0.75) * share(db) });
      if (mark.children[3].textContent !== name) mark.children[3].textContent = name;
      if (label) names[isChosen ? "unshift" : "push"]([label, box]);
      shown.add(mark);
    };

    put({ kind: "listener", index: 0 }, head, { name: "listener", radius: HEAD });
    const [yaw, pitch] = live.ypr.map((degrees) => (degrees * Math.PI) / 180);
    const [right, down] = this.isPlan ? [-Math.sin(yaw), -Math.cos(yaw)] : [Math.cos(pitch), -Math.sin(pitch)];
    const nose = /** @type {[number, number]} */ ([head[0] + NOSE * right, head[1] + NOSE * down]);
    put({ kind: "nose", index: 0 }, nose, { name: this.isPlan ? "yaw" : "pitch", radius: 6 });
    leaders += `M${head}L${nose}`;

    const dense = scene.speakers.length > MOST_NAMED;
    const pitchPx = Math.hypot(...(scene.speakers[1]?.position ?? []).map((m, axis) => m - scene.speakers[0].position[axis])) * this.scale;
    const radius = Math.min(this.isPlan ? 9 : 6, dense ? Math.max(1.5, pitchPx * 0.34) : Math.max(5, this.scale * 0.1));
    const spots = new Set();
    const byHeight = scene.speakers.map((speaker, index) => ({ speaker, index }));
    const rank = (/** @type {typeof byHeight[0]} */ { speaker, index }) =>
      !this.isPlan && chosen.kind === "speaker" && chosen.index === index ? -1 : Math.abs(speaker.position[2]) + (speaker.lfe ? 9 : 0);
    for (const { speaker, index } of byHeight.sort((a, b) => rank(a) - rank(b))) {
      const at = this.pixel(speaker.position);
      // From the side, the speakers behind another are hidden by it.
      const spot = at.map(Math.round).join();
      if (!this.isPlan && (speaker.lfe || spots.has(spot))) continue;
      spots.add(spot);
      const height = speaker.lfe ? -1 : speaker.position[2];
      const named = !dense || (this.isPlan && index % Math.ceil(scene.speakers.length / 16) === 0) || (chosen.kind === "speaker" && chosen.index === index);
      put({ kind: "speaker", index }, at, {
        name: `speaker ${speaker.name}${speaker.solo ? ", solo" : ""}${speaker.mute ? ", muted" : ""}`,
        radius,
        classes: [height > 0.3 && "upper", height < -0.3 && "lower", speaker.solo && "solo", speaker.mute && "mute"],
        db: live.speakers[index],
        gaps: dense ? [-1] : [-1, radius, 2 * radius, 4 * radius],
        label: named ? speaker.name : undefined,
        optional: dense && !this.isPlan,
      });
    }
    // Most of a large master's objects are silent at any time, and would bury the rest.
    const isIdle = live.objects.map((object) => !object.movable && live.objects.length > MOST_NAMED && !share(levelOf(object, live)));
    const isSwarm = live.objects.filter((object, index) => !object.movable && !isIdle[index]).length > MOST_NAMED;
    live.objects.forEach((object, index) => {
      const isPicked = object.solo || (chosen.kind === "object" && chosen.index === index);
      if (!object.position || (isIdle[index] && !isPicked)) return;
      const isSmall = isSwarm && !isPicked;
      put({ kind: "object", index }, this.pixel(object.position), {
        name: `object ${index + 1} ${object.name}`.trim(),
        radius: isSmall ? 3.5 : 7,
        classes: [object.solo && "solo", object.mute && "mute", !object.movable && "fixed"],
        db: levelOf(object, live),
        gaps: isSmall ? [-1] : [-1, 8, 22, 36],
        label: isSmall ? undefined : object.name || `#${index + 1}`,
      });
    });

    for (const [name, { x, y, width }] of names) {
      const text = name.length > 24 ? `${name.slice(0, 23)}…` : name;
      const wanted = { x, y, width: this.ruler.measureText(text).width + 2, height: 13 };
      const box = space.take(wanted, [1, 8, 18, 30, 44, 60].map((gap) => gap + width / 2), middle);
      if (!box) continue;
      shape(this.labels, "text", { x: box.x, y: box.y + 4, "text-anchor": "middle" }).textContent = text;
      const [dx, dy] = [[box.x - x, box.width], [box.y - y, box.height]].map(([d, size]) => Math.sign(d) * Math.max(0, Math.abs(d) - size / 2));
      if (Math.hypot(dx, dy) > width / 2 + 7) leaders += `M${x} ${y}l${dx} ${dy}`;
    }
    set(this.leaders, { d: leaders });
    for (const [key, mark] of this.marks) {
      if (!shown.has(mark) && this.marks.delete(key)) mark.remove();
    }
  }
}
