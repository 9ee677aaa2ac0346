// The meter bridge: a strip for each input, the group solos, and the loudness of the mix.

import { toggle } from "./controls.js";
import { all, byId, changeTest, element, enable, set, signed, write } from "./dom.js";
import { decibels, Meter, RANGE_DB, share, SILENCE_DB } from "./meter.js";

/** @import { Part, Send, State, Strip, Thing } from "./types.js" */
/** @typedef {{kind: string, index: number, mute: boolean, solo: boolean}} Switches */

/** Delivery specifications allow no true peak over this. */
const TRUE_PEAK_DB = -1;

/** More strips than this are narrow, and show whole decibels. */
const MOST_WIDE = 16;

/** A name of more letters than this makes its strip wider. */
const LONGEST_PLAIN = 5;

/**
 * Whether something is muted, or left out of a solo among its kind.
 * @param {{mute: boolean, solo: boolean}[]} kind
 * @param {number | null} index
 * @returns {boolean}
 */
export function isSilenced(kind, index) {
  const own = index === null ? undefined : kind[index];
  return own !== undefined && (own.mute || (!own.solo && kind.some((other) => other.solo)));
}

/**
 * The switches that a strip shows. The first is the one that it turns on.
 * @param {State} state
 * @param {number} input
 * @returns {Switches[]}
 */
function switchesOf({ scene, live }, input) {
  const { switches, strips } = scene.bridge;
  const strip = strips[input];
  const of = (/** @type {string} */ kind, /** @type {{mute: boolean, solo: boolean}[]} */ all, /** @type {number | null} */ index) =>
    index === null || !all[index] ? [] : [{ kind, index, mute: all[index].mute, solo: all[index].solo }];
  const isWholeObject = strip.object !== null && live.objects[strip.object]?.inputs.length === 1;
  const [own, object] = [of("input", strips, input), of("object", live.objects, isWholeObject ? strip.object : null)];
  if (switches === "speaker") return [...of("speaker", scene.speakers, strip.speaker), ...own];
  return switches === "object" ? [...object, ...own] : [...own, ...object];
}

/**
 * @param {Strip} strip
 * @returns {Thing | undefined}
 */
function thingOf({ speaker, object }) {
  if (object !== null) return { kind: "object", index: object };
  return speaker === null ? undefined : { kind: "speaker", index: speaker };
}

/**
 * @param {State} state
 * @param {Send} send
 * @param {number} input
 * @returns {{item: HTMLElement, meter: Meter, show: () => void}}
 */
function strip(state, send, input) {
  const strips = state.scene.bridge.strips;
  const { name, object } = strips[input];
  const [readout, bar] = [element("span", { className: "db" }), element("div", { className: "bar" })];
  const owner = object !== null && state.live.objects[object]?.inputs.length > 1 ? `, of ${state.live.objects[object].name}` : "";
  const label = element("button", { className: "name", title: `Input ${input + 1}: ${name}${owner}` });
  // Long names mostly differ in their last letters, so those stay when a name is cut short.
  const letters = [...name];
  label.append(...(letters.length > LONGEST_PLAIN ? [letters.slice(0, -3), letters.slice(-3)].map((part) => element("span", {}, part.join(""))) : [name]));
  label.onclick = () => (state.chosen = thingOf(state.scene.bridge.strips[input]) ?? state.chosen);
  const keys = /** @type {const} */ (["solo", "mute"]).map((which) => {
    const button = element("button", { className: which }, which[0].toUpperCase());
    set(button, { "aria-label": `${which === "solo" ? "Solo" : "Mute"} ${name}` });
    const show = toggle(button, (on) => {
      const targets = switchesOf(state, input).filter((one, place) => (on ? place === 0 : one[which]));
      targets.forEach(({ kind, index }) => send(`/${kind}/${index + 1}/${which}`, on));
    });
    return { button, show: () => show(switchesOf(state, input).some((one) => one[which])) };
  });
  const item = element("div", { className: "strip" }, readout, bar, label, ...keys.map(({ button }) => button));
  item.classList.toggle("named", letters.length > LONGEST_PLAIN);
  item.classList.toggle("full", letters.length === LONGEST_PLAIN);
  item.classList.toggle("first", input > 0 && owner !== "" && strips[input - 1].object !== object);
  const meter = new Meter(bar, readout, strips.length > MOST_WIDE ? 0 : 1);
  const show = () => {
    const { scene, live, chosen } = state;
    const own = scene.bridge.strips[input];
    const thing = thingOf(own);
    meter.show(live.meters[3 + input] ?? SILENCE_DB);
    keys.forEach((key) => key.show());
    const isOff = isSilenced(scene.bridge.strips, input) || isSilenced(scene.speakers, own.speaker) || isSilenced(live.objects, own.object);
    item.classList.toggle("silenced", isOff || !own.is_played);
    set(label, { "aria-current": thing?.kind === chosen.kind && thing.index === chosen.index });
  };
  return { item, meter, show };
}

/**
 * Only one strip is a stop of the Tab key, and the arrow keys lead to the others.
 * @param {HTMLElement} holder
 * @returns {(strip: Element | null) => void} What makes a strip that stop.
 */
function rove(holder) {
  const stopAt = (/** @type {Element | null} */ strip) =>
    holder.querySelectorAll("button").forEach((button) => (button.tabIndex = button.parentElement === strip ? 0 : -1));
  holder.addEventListener("focusin", ({ target }) => stopAt(/** @type {Element} */ (target).closest(".strip") ?? holder.firstElementChild));
  holder.onkeydown = (event) => {
    const button = /** @type {Element} */ (event.target);
    const strip = button.closest(".strip");
    /** @type {Record<string, Element | null | undefined>} */
    const ways = { ArrowLeft: strip?.previousElementSibling, ArrowRight: strip?.nextElementSibling, Home: holder.firstElementChild, End: holder.lastElementChild };
    const next = ways[event.key]?.getElementsByClassName(button.className)[0];
    if (!(next instanceof HTMLElement)) return;
    event.preventDefault();
    next.focus();
  };
  return stopAt;
}

/**
 * Group solos act on the inputs of a mix that is folded onto other speakers, and else on speakers.
 * @param {State} state
 * @param {string | undefined} group
 * @returns {{kind: string, members: {number: number, solo: boolean}[]}}
 */
function membersOf({ scene: { bridge, speakers } }, group) {
  const isOfInputs = bridge.switches === "input" && bridge.strips.some((one) => one.group);
  const each = (isOfInputs ? bridge.strips : speakers).map((one, index) => ({ number: index + 1, solo: one.solo, group: one.group }));
  return { kind: isOfInputs ? "input" : "speaker", members: each.filter((one) => one.group === group) };
}

/**
 * @param {State} state
 * @param {Send} send
 * @returns {Part}
 */
export function bridge(state, send) {
  const [holder, hasNewStrips, hasNewMix] = [byId("strips"), changeTest(), changeTest()];
  const stopAt = rove(holder);
  /** @type {ReturnType<typeof strip>[]} */
  let strips = [];
  for (const db of [0, -12, -24, -36, -48, -RANGE_DB]) {
    byId("scale").appendChild(element("span", {}, signed(db, 0))).style.bottom = `${100 * share(db)}%`;
  }
  // A scroll bar under the strips shortens their meters, and so must shorten the scale.
  new ResizeObserver(() => byId("scale").style.setProperty("--scrollbar", `${holder.offsetHeight - holder.clientHeight}px`)).observe(holder);
  const groups = all("[data-group]").map((button) => {
    const show = toggle(button, (on) => {
      const { kind, members } = membersOf(state, button.dataset.group);
      send(`/${kind}/{${members.map(({ number }) => number)}}/solo`, on);
    });
    return () => {
      const { members } = membersOf(state, button.dataset.group);
      enable(button, members.length);
      show(members.length && members.every(({ solo }) => solo));
    };
  });
  const kinds = () => Object.entries({ speaker: state.scene.speakers, input: state.scene.bridge.strips, object: state.live.objects });
  const switched = () => kinds().filter(([, each]) => each.some(({ mute, solo }) => mute || solo));
  byId("hear-all").onclick = () => switched().forEach(([kind]) => send(`/${kind}/*/{solo,mute}`, 0));
  const resetPeaks = () => strips.forEach(({ meter }) => meter.reset());
  byId("reset").addEventListener("click", () => {
    send("/loudness/reset");
    resetPeaks();
  });

  return {
    scene() {
      groups.forEach((show) => show());
      if (!hasNewStrips(state.scene.bridge.strips.map(({ name, object }) => [name, object]))) return;
      strips = state.scene.bridge.strips.map((_, input) => strip(state, send, input));
      holder.replaceChildren(...strips.map(({ item }) => item));
      byId("bridge").classList.toggle("dense", strips.length > MOST_WIDE);
      stopAt(holder.firstElementChild);
      const isRendered = state.scene.settings["input.format"].VALUE?.[0] !== "channels";
      write(byId("loudness-title"), isRendered ? "Loudness as 5.1" : "Mix loudness");
    },
    live() {
      if (hasNewMix(state.live.transport?.path)) resetPeaks();
      strips.forEach(({ show }) => show());
      byId("hear-all").classList.toggle("due", switched().length > 0);
      ["momentary", "short-term", "integrated", "true-peak"].forEach((id, place) => write(byId(id), decibels(state.live.loudness[place])));
      byId("true-peak").classList.toggle("bad", state.live.loudness[3] > TRUE_PEAK_DB);
    },
  };
}
