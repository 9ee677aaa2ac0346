// Controls, each made from what the daemon says of its setting.

import { element, set } from "./dom.js";

/** @import { Message, Scene, Setting } from "./types.js" */
/** @typedef {(...message: Message) => void} Send */

/** A slider rises by no more than this at once, so that a stray tap cannot make it loud. */
const MOST_RISE_DB = 3;

let count = 0;

/**
 * @param {string} label
 * @param {HTMLElement} first What the label is for.
 * @param {HTMLElement} control
 * @returns {HTMLElement}
 */
function labelled(label, first, control) {
  first.id = `field-${count++}`;
  return element("div", { className: "field" }, element("label", { htmlFor: first.id }, label), control);
}

/**
 * A row of numbers. It leaves alone the one that is being typed in.
 * @param {string} label
 * @param {number} length
 * @param {string} unit
 * @param {(numbers: number[]) => void} change
 * @returns {[HTMLElement, (values: (string | number)[]) => void]}
 */
export function numbers(label, length, unit, change) {
  const inputs = Array.from({ length }, () => element("input", { type: "number", step: "any" }));
  /** @type {HTMLInputElement | null} */
  let typing = null;
  inputs.forEach((input, index) => {
    if (index > 0) set(input, { "aria-label": `${label} ${index + 1}` });
    input.oninput = () => (typing = input);
    input.onblur = () => (typing = null);
    input.onchange = () => {
      typing = null;
      change(inputs.map((one) => Number(one.value)));
    };
  });
  const show = (/** @type {(string | number)[]} */ values) =>
    inputs.forEach((input, index) => {
      const value = values[index];
      const text = typeof value === "number" ? String(Number(value.toFixed(3))) : "";
      if (input !== typing && input.value !== text) input.value = text;
    });
  return [labelled(label, inputs[0], element("span", { className: "numbers" }, ...inputs, unit)), show];
}

/**
 * @param {string} label
 * @param {(on: number) => void} change
 * @returns {[HTMLElement, (values: (string | number)[]) => void]}
 */
export function toggle(label, change) {
  const button = element("button", { onclick: () => change(Number(button.ariaPressed !== "true")) }, label);
  return [button, ([on]) => set(button, { "aria-pressed": on === 1 })];
}

/**
 * @param {string} label
 * @param {string} range Its ends.
 * @param {(db: number) => void} change
 * @returns {[HTMLElement, (values: (string | number)[]) => void]}
 */
function slider(label, range, change) {
  const [min, max] = range.split(" ");
  const input = element("input", { type: "range", min, max, step: "0.5" });
  const output = element("output", {});
  let [held, now] = [false, 0];
  input.oninput = () => change(Math.min(input.valueAsNumber, now + MOST_RISE_DB));
  input.onpointerdown = () => (held = true);
  input.onpointerup = input.onpointercancel = () => ([held, input.value] = [false, String(now)]);
  const show = (/** @type {(string | number)[]} */ [db]) => {
    now = Number(db);
    if (!held) input.value = String(db);
    output.value = `${now.toFixed(1)} dB`;
  };
  return [labelled(label, input, element("span", { className: "numbers" }, input, output)), show];
}

/**
 * @param {DOMStringMap} wanted
 * @param {(name: string) => void} change
 * @returns {[HTMLElement, (values: (string | number)[], scene: Scene) => void]}
 */
function choice({ key = "", label = "", files = "", unset = "" }, change) {
  const select = element("select", { onchange: () => change(select.value) });
  let listed = "";
  const show = (/** @type {(string | number)[]} */ [value], /** @type {Scene} */ scene) => {
    const fits = (/** @type {string} */ file) => files.split(" ").includes(file.replace(/.*\./, "").toLowerCase());
    const known = (scene.settings[key].RANGE?.[0].VALS ?? []).map(String);
    const names = [unset, ...known, ...scene.files.filter(fits)].filter(Boolean);
    const chosen = typeof value === "string" ? value.replace(/.*\//, "") || unset : "";
    const options = names.map((name) => new Option(name));
    // What has no name here, such as a list of speakers or a room's own absorption.
    if (!names.includes(chosen)) options.unshift(element("option", { disabled: true, value: chosen }, chosen || "custom"));
    const listing = JSON.stringify(options.map((option) => option.value));
    if (listing !== listed) select.replaceChildren(...options);
    [listed, select.value] = [listing, chosen];
  };
  return [labelled(label, select, select), show];
}

/** By OSCQuery's names for them. */
const UNIT_SYMBOLS = new Map([
  ["angle.degree", "°"],
  ["distance.m", "m"],
  ["gain.db", "dB"],
  ["time.hz", "Hz"],
  ["time.ms", "ms"],
  ["time.samples", "samples"],
  ["time.second", "s"],
]);

/**
 * Fills an element that has `data-key` with its control.
 * @param {HTMLElement} place
 * @param {Setting} setting
 * @param {Send} send
 * @returns {(scene: Scene) => void} What brings it up to date.
 */
export function field(place, setting, send) {
  const { key = "", label = "", address = setting.FULL_PATH, over = "", slider: range } = place.dataset;
  const change = (/** @type {string | number} */ value) => send(address, value);
  const make = () => {
    if (range) return slider(label, range, change);
    if (setting.TYPE === "s") return choice(place.dataset, change);
    if (setting.RANGE?.[0].VALS) return toggle(label, change);
    return numbers(label, setting.TYPE.length, UNIT_SYMBOLS.get(setting.UNIT?.[0] ?? "") ?? "", (all) => send(address, ...all));
  };
  const [control, show] = make();
  place.title = setting.DESCRIPTION;
  place.replaceChildren(control);
  // The setting in `data-over` is shown while it is set.
  const values = (/** @type {Scene} */ { settings }) => [over, key].map((one) => settings[one]?.VALUE).find((all) => all && all[0] !== "");
  return (scene) => show(values(scene) ?? scene.settings[key].VALUE ?? [], scene);
}
