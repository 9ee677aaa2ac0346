// Fields, menus and switches. Each shows what the daemon says, and sends what the user does.

import { element, set } from "./dom.js";

/** @import { FileKind, Scene } from "./types.js" */
/** @typedef {{value: string, text: string, group?: string, disabled?: boolean}} Choice */

let count = 0;

/** @type {WeakMap<HTMLSelectElement, string>} */
const listed = new WeakMap();

/**
 * @param {string} label
 * @param {HTMLElement} first What the label is for.
 * @param {HTMLElement} control
 * @returns {HTMLElement}
 */
export function labelled(label, first, control = first) {
  first.id = `field-${count++}`;
  return element("div", { className: "field" }, element("label", { htmlFor: first.id }, label), control);
}

/**
 * Makes a field act when its text is entered, and leaves it alone while it is being typed in.
 * @param {HTMLInputElement} input
 * @param {() => unknown} enter
 * @returns {(text: string) => void} What shows the daemon's value.
 */
export function typed(input, enter) {
  let [isTyping, latest] = [false, ""];
  input.oninput = () => (isTyping = true);
  input.onblur = () => (isTyping = false);
  input.onchange = () => {
    isTyping = false;
    enter();
  };
  input.onkeydown = ({ key }) => {
    if (key === "Escape") [isTyping, input.value] = [false, latest];
  };
  return (text) => {
    // Setting the text ends its selection, so it is set only if it is wrong.
    if (!isTyping && input.value !== text) input.value = text;
    latest = text;
  };
}

/**
 * A row of numbers.
 * @param {string} label
 * @param {string[]} names What each is, if there are several.
 * @param {string} unit
 * @param {(numbers: number[]) => void} change It gets none if all were emptied.
 * @returns {[HTMLElement, (values: (string | number)[]) => void]}
 */
export function numbers(label, names, unit, change) {
  const inputs = names.map(() => element("input", { type: "number", step: "any", placeholder: "auto" }));
  if (names.length > 1) inputs.forEach((input, index) => set(input, { "aria-label": `${label}: ${names[index]}`, title: names[index] }));
  const enter = () => {
    if (inputs.some((input) => input.validity.badInput)) return;
    change(inputs.some((input) => input.value) ? inputs.map((input) => Number(input.value)) : []);
  };
  const shows = inputs.map((input) => typed(input, enter));
  const text = (/** @type {unknown} */ value) => (typeof value === "number" ? String(Number(value.toFixed(3))) : "");
  const row = labelled(label, inputs[0], element("span", { className: "numbers" }, ...inputs, unit));
  return [row, (values) => shows.forEach((show, index) => show(text(values[index])))];
}

/**
 * Lists a menu's choices. What is chosen and is not among them is shown, and cannot be chosen again.
 * @param {HTMLSelectElement} select
 * @param {Choice[]} choices
 * @param {string} value
 * @param {string} text What to call such a value.
 */
export function fill(select, choices, value, text = nameOf(value)) {
  const all = choices.some((choice) => choice.value === value) ? choices : [{ value, text, disabled: true }, ...choices];
  const listing = JSON.stringify(all);
  if (listed.get(select) !== listing) {
    listed.set(select, listing);
    select.replaceChildren();
    /** @type {HTMLOptGroupElement | undefined} */
    let group;
    for (const { value, text, group: label, disabled = false } of all) {
      if (label !== group?.label) group = label ? select.appendChild(element("optgroup", { label })) : undefined;
      (group ?? select).append(element("option", { value, disabled }, text));
    }
  }
  if (select.value !== value || select.selectedIndex < 0) select.value = value;
}

/**
 * @param {string} path
 * @returns {string}
 */
export function nameOf(path) {
  return path.replace(/.*[/\\]/, "");
}

/**
 * The files of one kind. Two of one name are told apart by their paths.
 * @param {Scene} scene
 * @param {FileKind} kind
 * @param {string} [group]
 * @returns {Choice[]}
 */
export function filesOf({ files }, kind, group) {
  const own = files.filter((file) => file.kind === kind);
  return own.map(({ name, path }) => ({ value: path, text: own.filter((one) => one.name === name).length > 1 ? path : name, group }));
}

/**
 * The names that a setting takes.
 * @param {Scene} scene
 * @param {string} key
 * @param {string} [group]
 * @returns {Choice[]}
 */
export function namesOf({ settings }, key, group) {
  return (settings[key].RANGE?.[0].VALS ?? []).map((name) => ({ value: String(name), text: String(name), group }));
}

/**
 * A setting's value as text, which is empty if it has none.
 * @param {Scene} scene
 * @param {string} key
 * @returns {string}
 */
export function valueOf({ settings }, key) {
  return String(settings[key]?.VALUE?.[0] ?? "");
}

/**
 * Makes a button a switch.
 * @param {HTMLElement} button
 * @param {(on: number) => void} change
 * @returns {(isOn: unknown) => void}
 */
export function toggle(button, change) {
  button.onclick = () => change(Number(button.ariaPressed !== "true"));
  return (isOn) => set(button, { "aria-pressed": Boolean(isOn) });
}
