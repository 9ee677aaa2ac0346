// The list of objects and beds, with their levels, solos and mutes, and the choice of a programme.

import { byId, element, set, share } from "./dom.js";
import { toggle } from "./fields.js";

/** @import { Send } from "./fields.js" */
/** @import { AudioObject, Live, Scene } from "./types.js" */

/** @type {((object: AudioObject, live: Live) => void)[]} */
let rows = [];
let listedProgrammes = "";

/**
 * @param {AudioObject} object
 * @param {Live} live
 * @returns {number} The peak of its loudest input, in dB.
 */
export function levelOf({ inputs }, { meters }) {
  return Math.max(-120, ...inputs.map((input) => meters[3 + input] ?? -120));
}

/**
 * @param {number} index
 * @param {Send} send
 * @param {(index: number) => void} choose
 * @returns {[HTMLElement, (object: AudioObject, live: Live) => void]}
 */
function row(index, send, choose) {
  const [name, level] = [element("button", { className: "name", onclick: () => choose(index) }), element("i", {})];
  const [solo, showSolo] = toggle("Solo", (on) => send(`/object/${index + 1}/solo`, on));
  const [mute, showMute] = toggle("Mute", (on) => send(`/object/${index + 1}/mute`, on));
  [solo.className, mute.className] = ["solo", "mute"];
  const show = (/** @type {AudioObject} */ object, /** @type {Live} */ live) => {
    const text = `${index + 1} ${object.name}`.trim();
    if (name.textContent !== text) {
      name.textContent = name.title = text;
      set(solo, { "aria-label": `Solo ${text}` });
      set(mute, { "aria-label": `Mute ${text}` });
    }
    level.style.setProperty("--share", String(share(levelOf(object, live))));
    showSolo([Number(object.solo)]);
    showMute([Number(object.mute)]);
  };
  return [element("li", {}, name, element("div", { className: "meter" }, level), solo, mute), show];
}

/**
 * @param {Live} live
 * @param {Send} send
 * @param {(index: number) => void} choose
 */
export function showObjects(live, send, choose) {
  byId("objects").hidden = !live.objects.length;
  if (rows.length !== live.objects.length) {
    const made = live.objects.map((_, index) => row(index, send, choose));
    byId("object-list").replaceChildren(...made.map(([item]) => item));
    rows = made.map(([, show]) => show);
  }
  rows.forEach((show, index) => show(live.objects[index], live));
}

/**
 * @param {Scene} scene
 * @param {Send} send
 */
export function showProgrammes({ programmes, settings }, send) {
  const select = /** @type {HTMLSelectElement} */ (byId("programme"));
  byId("programmes").hidden = programmes.length < 2;
  if (listedProgrammes !== JSON.stringify(programmes)) {
    listedProgrammes = JSON.stringify(programmes);
    select.replaceChildren(...programmes.map(([id, name]) => new Option(name || id, id)));
    select.onchange = () => send("/input/programme", select.value);
  }
  select.value = String(settings["input.programme"].VALUE?.[0]);
}
