// Making and finding elements. Text only ever goes in as text.

/**
 * @param {string} id
 * @returns {HTMLElement}
 */
export function byId(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Partial<HTMLElementTagNameMap[Tag]>} properties
 * @param {...(Node | string)} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/**
 * @param {Element} parent
 * @param {string} tag
 * @param {Record<string, string | number>} attributes
 * @returns {SVGElement}
 */
export function shape(parent, tag, attributes) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  set(parent.appendChild(made), attributes);
  return made;
}

/**
 * Leaves alone an attribute that has its value already, since most frames change nothing.
 * @param {Element} target
 * @param {Record<string, string | number | boolean>} attributes
 */
export function set(target, attributes) {
  for (const [name, value] of Object.entries(attributes)) {
    if (target.getAttribute(name) !== String(value)) target.setAttribute(name, String(value));
  }
}

/**
 * @param {Element} target
 * @param {string} text
 */
export function write(target, text) {
  if (target.textContent !== text) target.textContent = text;
}

/**
 * @param {string} selector
 * @returns {HTMLElement[]}
 */
export function all(selector) {
  return [.../** @type {NodeListOf<HTMLElement>} */ (document.querySelectorAll(selector))];
}

/** @param {string} id */
export const inputById = (id) => /** @type {HTMLInputElement} */ (byId(id));

/** @param {string} id */
export const selectById = (id) => /** @type {HTMLSelectElement} */ (byId(id));

/**
 * @param {Element} control
 * @param {unknown} isEnabled
 */
export function enable(control, isEnabled) {
  control.toggleAttribute("disabled", !isEnabled);
}

/**
 * Makes a test of whether some data differs from what it was the time before.
 * @returns {(...data: unknown[]) => boolean}
 */
export function changeTest() {
  let seen = "";
  return (...data) => seen !== (seen = JSON.stringify(data));
}

/**
 * A number with a true minus sign, and never a negative zero.
 * @param {number} number
 * @param {number} decimals
 * @returns {string}
 */
export function signed(number, decimals) {
  return (Number(number.toFixed(decimals)) + 0).toFixed(decimals).replace("-", "−");
}
