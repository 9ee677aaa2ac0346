// The set-up panels. Every setting gets a control, made from what the daemon says of it.

import { filesOf, fill, labelled, namesOf, numbers, typed, valueOf } from "./controls.js";
import { all, element, enable } from "./dom.js";

/** @import { FileKind, Part, Scene, Send, Setting, State } from "./types.js" */
/** @typedef {[HTMLElement, (scene: Scene) => void]} Control */

/** These have controls elsewhere on the page. */
const ELSEWHERE = /^(layout\.(preset|file)|room\.preset|output\.(gain_db|mute|dim|bypass)|listener\.(position|ypr))$/;

/** These come first in their panels, and the others follow in the daemon's order. */
const FIRST = [
  ...["radius", "directivity", "align"].map((name) => `layout.${name}`),
  ...["match_level", "size", "walls", "floor", "ceiling", "order", "late", "late_db", "bass", "scattering"].map((name) => `room.${name}`),
  ...["headphone_eq", "headphone_response", "limiter"].map((name) => `output.${name}`),
];

/** @type {Record<string, string | undefined>} Labels that the last word of a key does not give. */
const LABELS = {
  "layout.measured": "As measured",
  "layout.count": "Array count",
  "layout.spacing": "Array spacing",
  "layout.aspect": "Array aspect",
  "input.layout": "Mixed for",
  "input.order": "Channel order",
  "ambisonics.file": "Decoder file",
  "bass.lfe_gain_db": "LFE gain",
  "room.origin": "Sweet spot",
  "room.order": "Reflection order",
  "room.hrtf_order": "HRTF order",
  "room.late": "Reverb",
  "room.late_db": "Reverb level",
  "room.temperature": "Temperature, °C",
  "room.humidity": "Humidity, %",
  "room.measured": "Measured room",
  "room.measured_format": "Its format",
  "room.measured_mirrored": "It is mirrored",
  "room.measured_convention": "Its convention",
  "hrtf.file": "Set",
  "hrtf.eq": "Equalisation",
  "tracker.scene_rotator": "SceneRotator",
  "output.dim_db": "Dim level",
  "output.headphone_eq": "Headphone EQ",
  "output.headphone_response": "Response to invert",
};

/** @type {Record<string, FileKind[] | undefined>} A WAV file may be a correction or a measurement. */
const FILE_KINDS = {
  "ambisonics.file": ["layout"],
  "room.measured": ["room"],
  "hrtf.file": ["hrtf"],
  "output.headphone_eq": ["headphone_eq"],
  "output.headphone_response": ["headphone_response", "headphone_eq"],
};

/** @type {Record<string, string | undefined>} By OSCQuery's names for them. */
const UNITS = { "angle.degree": "°", "distance.m": "m", "gain.db": "dB", "time.hz": "Hz", "time.ms": "ms", "time.samples": "samples", "time.second": "s" };

/**
 * Why a setting does nothing in this scene, if it does nothing.
 * @param {string} key
 * @param {Scene} scene
 * @returns {string | undefined}
 */
function whyIdle(key, scene) {
  const is = (/** @type {string} */ other, /** @type {string[]} */ ...values) => values.includes(valueOf(scene, other));
  const [isMeasured, isObjects] = [scene.room.measured !== null, is("input.format", "objects")];
  const hasField = is("input.format", "ambisonics") || (isObjects && is("objects.panner", "ambisonics"));
  /** @type {[RegExp, boolean, string][]} The keys, whether they are idle, and why. */
  const rules = [
    [/^room\.(?!measured|match_level|bass)|^layout\.(align|directivity|radius)$|^listener\.flight_time$/, isMeasured, "It does nothing in a measured room."],
    [/^hrtf\./, scene.room.has_brirs, "This measured room has a head of its own."],
    [/^layout\.(count|spacing|aspect)$/, is("layout.array", ""), "It is for an array."],
    [/^room\.plan_walls$/, !scene.settings["room.plan"].VALUE, "It is for a floor plan."],
    [/^hrtf\.(factorisation|common_taps|direction_taps)$/, !is("hrtf.model", "factorised"), "It is for the factorised model."],
    [/^hrtf\.(poles|zeros)$/, !is("hrtf.model", "capz"), "It is for the capz model."],
    [/^input\.layout$/, !is("input.format", "channels"), "It is for channels."],
    [/^input\.programme$/, !scene.programmes.length, "It is for an ADM master."],
    [/^ambisonics\./, !hasField, "It is for ambisonics."],
    [/^objects\.(panner|taper)$/, !isObjects, "It is for objects."],
    [/^objects\.count$/, !is("input.format", "objects", "adm"), "It is for objects."],
  ];
  return rules.find(([keys, isIdle]) => isIdle && keys.test(key))?.[2];
}

/**
 * @param {string} key
 * @param {string} label
 * @param {(value: string) => void} change
 * @returns {Control}
 */
function menu(key, label, change) {
  const select = element("select", { onchange: () => change(select.value) });
  const kinds = FILE_KINDS[key];
  const show = (/** @type {Scene} */ scene) => {
    const files = (kinds ?? []).flatMap((kind, place) => filesOf(scene, kind).filter(({ value }) => !place || /\.wav$/i.test(value)));
    const unset = { value: "", text: !kinds ? "default" : key === "hrtf.file" ? "KEMAR" : "none" };
    // A surface that is given by its absorptions has no name.
    const value = scene.settings[key].VALUE ? valueOf(scene, key) : "own absorption";
    fill(select, [unset, ...namesOf(scene, key), ...files], value);
  };
  return [labelled(label, select), show];
}

/**
 * @param {string} key
 * @param {Setting} setting
 * @param {Send} send
 * @returns {Control}
 */
function control(key, { TYPE, RANGE, UNIT, FULL_PATH }, send) {
  const words = key.replace(/.*\./, "").replace(/_(db|hz)$/, "").replaceAll("_", " ");
  const label = LABELS[key] ?? words[0].toUpperCase() + words.slice(1);
  // Empty text unsets a key, and a level rises at a safe speed.
  const change = (/** @type {(string | number)[]} */ ...values) =>
    key.endsWith("_db") && values.length ? send("/climb", FULL_PATH, ...values) : send(FULL_PATH, ...(values.length ? values : [""]));
  const values = (/** @type {Scene} */ scene) => scene.settings[key].VALUE ?? [];
  if (FILE_KINDS[key] || (TYPE === "s" && RANGE?.[0].VALS)) return menu(key, label, change);
  if (TYPE === "i" && RANGE?.[0].VALS) {
    const box = element("input", { type: "checkbox", onchange: () => change(Number(box.checked)) });
    return [labelled(label, box), (scene) => ([box.checked, box.indeterminate] = [values(scene)[0] === 1, !values(scene).length])];
  }
  if (/^([fi]|fff)$/.test(TYPE) && key !== "room.plan_walls") {
    const names = TYPE.length > 1 ? ["x", "y", "z"] : [label];
    const [row, show] = numbers(label, names, UNITS[UNIT?.[0] ?? ""] ?? "", (all) => change(...all));
    return [row, (scene) => show(values(scene))];
  }
  const input = element("input", { placeholder: key === "room.plan" ? "x y of each corner" : "none", autocomplete: "off" });
  const items = () => input.value.split(/[\s,]+/).filter(Boolean).map((word) => (Number.isNaN(Number(word)) ? word : Number(word)));
  const show = typed(input, () => (TYPE === "s" ? change(input.value.trim()) : change(...items())));
  return [labelled(label, input), (scene) => show(values(scene).join(" "))];
}

/**
 * Puts each control in the panel that names its section, or else in the one that names none.
 * @param {Scene} scene
 * @param {Send} send
 * @returns {[string, ...Control][]}
 */
function build(scene, send) {
  const [holders, rank] = [all("[data-settings]"), (/** @type {string} */ key) => (FIRST.indexOf(key) + 1 || FIRST.length + 1)];
  const keys = Object.keys(scene.settings).filter((key) => !ELSEWHERE.test(key));
  const headed = new Set(["input"]);
  return keys.sort((a, b) => rank(a) - rank(b)).map((key) => {
    const section = key.split(".")[0];
    const own = holders.find((holder) => holder.dataset.settings?.split(" ").includes(section));
    const holder = own ?? holders.find((one) => !one.dataset.settings);
    if (!own && !headed.has(section)) holder?.append(element("h3", {}, section[0].toUpperCase() + section.slice(1)));
    headed.add(section);
    const [row, show] = control(key, scene.settings[key], send);
    row.dataset.key = key;
    holder?.append(row);
    return [key, row, show];
  });
}

/**
 * @param {State} state
 * @param {Send} send
 * @returns {Part}
 */
export function settings(state, send) {
  /** @type {ReturnType<typeof build> | undefined} */
  let controls;
  const scene = () => {
    for (const [key, row, show] of (controls ??= build(state.scene, send))) {
      const why = whyIdle(key, state.scene);
      show(state.scene);
      row.title = `${key}: ${state.scene.settings[key].DESCRIPTION} ${why ?? ""}`.trim();
      row.querySelectorAll("input, select").forEach((input) => enable(input, !why));
    }
  };
  return { scene };
}
