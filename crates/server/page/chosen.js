// The numbers of whatever was last touched in the room.

import { byId, element } from "./dom.js";
import { numbers, toggle } from "./fields.js";
import { aed } from "./geometry.js";
import { addressOf, isMovable, positionOf } from "./gestures.js";

/** @import { Send } from "./fields.js" */
/** @import { State } from "./view.js" */

/**
 * Fills the panel for `state.chosen`.
 * @param {State} state
 * @param {Send} send
 * @returns {() => void} What brings it up to date.
 */
export function showChosen(state, send) {
  const thing = state.chosen;
  const { kind, index } = thing;
  const [address, rows, keys] = [addressOf(thing), byId("chosen-fields"), element("div", { className: "row" })];
  /** @type {(() => void)[]} */
  const updates = [];
  const own = () => /** @type {Record<string, unknown>} */ (kind === "speaker" ? state.scene.speakers[index] : state.live.objects[index]);
  const position = () => positionOf(thing, state) ?? [0, 0, 0];
  const row = (/** @type {string[]} */ [label, part, unit], /** @type {() => number[]} */ read) => {
    const [control, show] = numbers(label, read().length, unit, (all) => send(`${address}/${part}`, ...all));
    rows.append(control);
    updates.push(() => show(read().map((number) => Math.round(number * 100) / 100)));
  };
  const key = (/** @type {string} */ label, /** @type {string} */ part) => {
    const [control, show] = toggle(label, (on) => send(`${address}/${part}`, on));
    keys.append(control);
    updates.push(() => show([Number(own()[part])]));
  };

  rows.replaceChildren();
  const movable = isMovable(thing, state);
  if (movable) row(["x y z", "position", "m"], position);
  if (address === "/listener") {
    row(["Yaw pitch roll", "ypr", "°"], () => state.live.ypr);
    const home = () => ["position", "ypr"].forEach((part) => send(`/listener/${part}`, 0, 0, 0));
    keys.append(element("button", { onclick: home }, "Back to the sweet spot"));
  } else {
    if (movable) row(["az el dist", "aed", ""], () => aed(position()));
    row(["Gain", "gain_db", "dB"], () => [Number(own().gain_db)]);
    key("Mute", "mute");
    key("Solo", "solo");
  }
  if (kind === "object" && movable) row(["Spread", "spread", "°"], () => [Number(own().spread)]);
  if (kind === "speaker") {
    row(["Delay", "delay_ms", "ms"], () => [Number(own().delay_ms)]);
    keys.append(element("button", { id: "remove", onclick: () => send("/layout/remove", index + 1) }, "Remove"));
  }
  rows.append(keys);
  return () => {
    const names = { speaker: `Speaker ${own()?.name}`, object: own()?.name ? String(own().name) : `Object ${index + 1}`, listener: "Listener", nose: "Listener" };
    byId("chosen-name").textContent = names[kind];
    updates.forEach((update) => update());
  };
}
