// The room, its speakers and objects, and the listener.

import { isSilenced } from "./bridge.js";
import { Camera } from "./camera.js";
import { isMovable } from "./chosen.js";
import { byId, changeTest, enable, selectById, set, shape } from "./dom.js";
import { listenerFigure, speakerFigure } from "./figures.js";
import { axesOf, moved, Space } from "./geometry.js";
import { share, showLevel, SILENCE_DB } from "./meter.js";
import { reflections } from "./paths.js";
import { hasWalls, layerOf, LAYERS, Walls } from "./walls.js";

/** @import { Outline } from "./figures.js" */
/** @import { Box } from "./geometry.js" */
/** @import { AudioObject, Live, State, Thing } from "./types.js" */

/**
 * @typedef {object} Look
 * @property {string} name
 * @property {number} radius
 * @property {Outline[]} outlines
 * @property {unknown[]} [classes]
 * @property {number[]} [gaps] How far aside it may be drawn, if its own place is taken.
 * @property {{text: string, className: string}} [label]
 */

/** In pixels: the least radius of the head, and how far from that the handle that turns it is. */
const HEAD = 12;
const GAZE = 40;

/** Over so many pixels a metre, the head grows with the room. */
const ROOMY = 130;

/** Finer steps could not be seen in a beam or a dot, and each has the view painted again. */
const LEVEL_STEP_DB = 4;

/** Of more speakers or objects than this, only some show their names. */
const MOST_NAMED = 24;

/** From above, a room is shown whole if it reaches no further than so many radii of its rig. */
const MOST_RIGS = 2.5;

/** A rig of more speakers than this needs the whole view. */
const MOST_WITH_ROOM = 8;

/**
 * @param {AudioObject} object
 * @param {Live} live
 * @returns {number} The peak of its loudest input, in dB.
 */
function levelOf({ inputs }, { meters }) {
  return Math.max(SILENCE_DB, ...inputs.map((input) => meters[3 + input] ?? SILENCE_DB));
}

/**
 * @param {string} className
 * @param {number} r
 * @returns {Outline}
 */
function circle(className, r) {
  return { className, d: `M${-r} 0a${r} ${r} 0 1 0 ${2 * r} 0a${r} ${r} 0 1 0 ${-2 * r} 0Z` };
}

export class View {
  /** @param {State} state */
  constructor(state) {
    this.state = state;
    this.svg = byId("view");
    this.camera = new Camera();
    /** While something is dragged, the scale holds still. */
    this.isHeld = false;
    /** Until the user chooses a view, a rig with heights is seen in perspective. */
    this.hasChosenView = false;
    this.showsPaths = false;
    this.walls = new Walls(this.svg);
    this.reflections = shape(this.svg, "path", { class: "reflections" });
    this.leaders = shape(this.svg, "path", { class: "leaders" });
    this.gaze = shape(this.svg, "path", { class: "gaze" });
    this.layer = shape(this.svg, "g", {});
    this.labels = shape(this.svg, "g", { "aria-hidden": "true" });
    /** @type {Map<string, SVGElement>} */
    this.marks = new Map();
    /** @type {{space: Space, leaders: string, shown: Set<SVGElement>, labels: [Box, string, string][]}} */
    this.sheet = { space: new Space(0, 0), leaders: "", shown: new Set(), labels: [] };
    this.hasNewRoom = changeTest();
    this.hasNewThings = changeTest();
    this.gridM = 1;
    this.ruler = /** @type {CanvasRenderingContext2D} */ (document.createElement("canvas").getContext("2d"));
    this.ruler.font = "11px system-ui, sans-serif";
  }

  scene() {
    const { speakers, room } = this.state.scene;
    if (!this.hasChosenView && !this.state.editing) this.camera.isPlan = speakers.every((speaker) => speaker.lfe || layerOf(speaker) === "ear");
    selectById("projection").value = this.camera.isPlan ? "plan" : "perspective";
    enable(byId("paths"), !room.measured);
  }

  /** @returns {number} */
  rigM() {
    return Math.max(1, ...this.state.scene.speakers.map(({ position }) => Math.hypot(...position)));
  }

  /** @param {number[]} size */
  fit(size) {
    const [{ scene, live }, rigM] = [this.state, this.rigM()];
    // In steps, so that something that moves does not make the view breathe.
    const stepped = (/** @type {number[]} */ place) => {
      const far = Math.max(...place.map(Math.abs)) / rigM;
      return far > 1.05 ? [place.map((m) => Math.sign(m) * rigM * 1.5 ** Math.ceil(Math.log(Math.abs(m) / rigM || 1) / Math.log(1.5)))] : [];
    };
    const others = [live.position, ...live.objects.flatMap(({ position }) => (position ? [position] : []))].flatMap(stepped);
    const around = [[1, 0], [0, 1], [-1, 0], [0, -1]].map(([x, y]) => [x * rigM, y * rigM, 0]);
    const corners = scene.room.walls.map(({ from }) => [...from, 0]);
    const isSmall = scene.speakers.length <= MOST_WITH_ROOM && corners.flat().every((m) => Math.abs(m) <= MOST_RIGS * rigM);
    const isWhole = this.camera.isPlan && hasWalls(scene) && (isSmall || corners.length !== 4);
    const points = [...scene.speakers.map(({ position }) => position), ...others, ...around, ...(isWhole ? corners : [])];
    this.camera.fit(points, rigM, size, isWhole ? [10, 10] : [34, 28]);
  }

  /**
   * @param {Thing} thing
   * @param {[number, number]} pixel
   * @param {Look} look
   */
  put(thing, [x, y], { name, radius, outlines, classes = [], gaps = [], label }) {
    const [{ space, shown, labels }, { chosen }, [middleX, middleY]] = [this.sheet, this.state, this.camera.origin];
    const wanted = { x, y, width: 2 * radius + 1, height: 2 * radius + 1, round: true };
    const box = (gaps.length && space.take(wanted, gaps, [middleX, middleY])) || wanted;
    if (box !== wanted) this.sheet.leaders += `M${x} ${y}L${box.x} ${box.y}`;
    else if (gaps.length && !space.taken.includes(box)) space.taken.push(box);

    const key = `${thing.kind} ${thing.index}`;
    const mark = this.marks.get(key) ?? shape(this.layer, "g", { tabindex: 0, role: "button", "data-kind": thing.kind, "data-index": thing.index });
    if (!this.marks.has(key)) ["title", "g", "circle"].forEach((tag) => shape(mark, tag, {}));
    this.marks.set(key, mark);
    const [title, figure, reach] = mark.children;
    const isChosen = thing.kind === chosen.kind && thing.index === chosen.index && thing.kind !== "listener" && thing.kind !== "nose";
    const all = ["mark", thing.kind, isChosen && "chosen", isMovable(thing, this.state) && "movable", ...classes];
    set(mark, { transform: `translate(${box.x.toFixed(1)} ${box.y.toFixed(1)})`, class: all.filter(Boolean).join(" "), "aria-label": name });
    if (title.textContent !== name) title.textContent = name;
    set(reach, { class: "reach", r: radius < 6 ? radius + 2 : radius + 4 });
    // The paths are kept, since a touch that began on one ends if that is taken away.
    while (figure.children.length < outlines.length) shape(figure, "path", {});
    [...figure.children].forEach((path, n) => set(path, { class: outlines[n]?.className ?? "", d: outlines[n]?.d ?? "" }));
    if (label) labels[isChosen ? "unshift" : "push"]([box, label.text, label.className]);
    shown.add(mark);
  }

  drawListener() {
    const { camera, state } = this;
    const { position, ypr } = state.live;
    const [head, growth] = [camera.pixel(position), Math.min(2, Math.max(1, camera.scale / ROOMY))];
    const handle = camera.pixel(moved(position, [axesOf(camera.isPlan ? [ypr[0], 0] : ypr)[0], ((camera.isPlan ? 1 : 2) * growth * GAZE) / camera.scale]));
    this.put({ kind: "listener", index: 0 }, head, { name: "listener", radius: growth * HEAD + 6, outlines: listenerFigure(camera, ypr, growth * HEAD), gaps: [-1] });
    this.put({ kind: "nose", index: 0 }, handle, { name: "where the listener looks", radius: 6, outlines: [circle("ball", 4)] });
    set(this.gaze, { d: `M${head}L${handle}` });
  }

  drawSpeakers() {
    const { camera, state } = this;
    const { speakers } = state.scene;
    const isDense = speakers.length > MOST_NAMED;
    const pitch = Math.hypot(...moved(speakers[0].position, [speakers[1]?.position ?? [0, 0, 0], -1])) * camera.scale;
    const size = isDense ? Math.min(8, Math.max(2, pitch * 0.45)) : Math.min(22, Math.max(7, camera.scale * 0.105));
    // Those at ear level get their true places first, and the subwoofers last.
    const rank = (/** @type {number} */ index) => Math.abs(speakers[index].position[2]) + (speakers[index].lfe ? 99 : 0);
    for (const index of [...speakers.keys()].sort((a, b) => rank(a) - rank(b))) {
      const { name, position, solo, mute, lfe } = speakers[index];
      const [radius, layer] = [size * camera.nearness(position), layerOf(speakers[index])];
      const isNamed = !isDense || index % Math.ceil(speakers.length / 16) === 0 || (state.chosen.kind === "speaker" && state.chosen.index === index);
      this.put({ kind: "speaker", index }, camera.pixel(position), {
        name: `speaker ${name}${solo ? ", solo" : ""}${mute ? ", muted" : ""}`,
        radius,
        outlines: speakerFigure(camera, position, radius, lfe),
        classes: [layer, solo && "solo", mute ? "mute" : isSilenced(speakers, index) && "silenced"],
        gaps: isDense ? [-1] : [-1, 0, radius, 2 * radius, 4 * radius],
        label: isNamed ? { text: name, className: layer } : undefined,
      });
    }
  }

  /** @returns {boolean[]} Most of a large master's objects are silent at any time, and would bury the rest. */
  idleObjects() {
    const { live } = this.state;
    return live.objects.map((object) => !object.movable && live.objects.length > MOST_NAMED && !share(levelOf(object, live)));
  }

  drawObjects() {
    const [{ live, chosen }, isIdle] = [this.state, this.idleObjects()];
    const isSwarm = isIdle.filter((is) => !is).length > MOST_NAMED;
    live.objects.forEach((object, index) => {
      const isPicked = object.solo || (chosen.kind === "object" && chosen.index === index);
      if (!object.position || (isIdle[index] && !isPicked)) return;
      const radius = isSwarm && !isPicked ? 3.5 : 7;
      this.put({ kind: "object", index }, this.camera.pixel(object.position), {
        name: `object ${index + 1} ${object.name}`.trim(),
        radius,
        outlines: [circle("ball", radius), circle("level", radius - 1)],
        classes: [object.solo && "solo", object.mute ? "mute" : isSilenced(live.objects, index) && "silenced"],
        gaps: radius < 7 ? [] : [-1, 0, 8, 22, 36],
        label: radius < 7 ? undefined : { text: object.name || `#${index + 1}`, className: "object" },
      });
    });
  }

  /**
   * @param {string} text
   * @param {number} y
   * @param {string} className
   */
  caption(text, y, className) {
    const width = this.ruler.measureText(text).width;
    shape(this.labels, "text", { x: 7, y, class: `caption ${className}` }).textContent = text;
    this.sheet.space.taken.push({ x: 7 + width / 2, y: y - 4, width, height: 12 });
  }

  drawKey() {
    const present = LAYERS.filter((layer) => this.state.scene.speakers.some((speaker) => !speaker.lfe && layerOf(speaker) === layer));
    const names = { lower: "lower layer", ear: "ear level", upper: "upper layer" };
    if (present.length > 1) present.reverse().forEach((layer, n) => this.caption(names[/** @type {"ear"} */ (layer)], 14 + 13 * n, layer));
    this.caption(`${this.gridM} m grid`, this.sheet.space.height - 7, "");
  }

  drawLabels() {
    for (const [{ x, y, width }, name, className] of this.sheet.labels) {
      const text = name.length > 24 ? `${name.slice(0, 23)}…` : name;
      const wanted = { x, y, width: this.ruler.measureText(text).width + 2, height: 13 };
      const box = this.sheet.space.take(wanted, [1, 8, 18, 30, 44, 60].map((gap) => gap + width / 2), [this.camera.origin[0], this.camera.origin[1]]);
      if (!box) continue;
      shape(this.labels, "text", { x: box.x, y: box.y + 4, "text-anchor": "middle", class: className }).textContent = text;
      const [dx, dy] = [[box.x - x, box.width], [box.y - y, box.height]].map(([d, size]) => Math.sign(d) * Math.max(0, Math.abs(d) - size / 2));
      if (Math.hypot(dx, dy) > width / 2 + 7) this.sheet.leaders += `M${x} ${y}l${dx} ${dy}`;
    }
  }

  /** @param {number[]} size */
  drawThings([width, height]) {
    const { scene, live, chosen } = this.state;
    this.sheet = { space: new Space(width, height), leaders: "", shown: new Set(), labels: [] };
    this.labels.replaceChildren();
    this.drawKey();
    this.drawListener();
    this.drawSpeakers();
    this.drawObjects();
    this.drawLabels();
    set(this.leaders, { d: this.sheet.leaders });
    for (const [key, mark] of this.marks) {
      if (!this.sheet.shown.has(mark) && this.marks.delete(key)) mark.remove();
    }
    const source = this.showsPaths && chosen.kind === "speaker" ? scene.speakers[chosen.index] : undefined;
    const paths = source && !source.lfe && !scene.room.measured ? reflections(scene.room, source.position, live.position) : [];
    set(this.reflections, { d: paths.map((path) => this.camera.path(path)).join("") });
  }

  /** Most frames change only the levels, so the rest is drawn again only if it has changed. */
  live() {
    const [{ scene, live, chosen, editing }, size] = [this.state, [this.svg.clientWidth, this.svg.clientHeight]];
    if (Math.min(...size) < 80) return;
    if (!this.isHeld) this.fit(size);
    const isNewRoom = this.hasNewRoom(this.camera, size, scene.room, scene.speakers);
    if (isNewRoom) this.gridM = this.walls.draw(this.camera, scene, this.rigM());
    set(this.svg, { class: this.camera.isPlan ? "plan" : "perspective" });
    const hasNewThings = this.hasNewThings(live.position, live.ypr, live.objects, this.idleObjects(), chosen, editing, this.showsPaths);
    if (isNewRoom || hasNewThings) this.drawThings(size);
    for (const mark of this.marks.values()) {
      const { kind, index } = mark.dataset;
      if (kind !== "speaker" && kind !== "object") continue;
      const db = kind === "speaker" ? live.speakers[Number(index)] : levelOf(live.objects[Number(index)], live);
      showLevel(mark, LEVEL_STEP_DB * Math.round(db / LEVEL_STEP_DB));
    }
  }
}
