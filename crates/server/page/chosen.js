// Whatever is selected in the room: its name and switches under the view, and its numbers in the
// rig's panel.

import { numbers, toggle } from "./controls.js";
import { byId, changeTest, element, enable, signed, write } from "./dom.js";
import { aed } from "./geometry.js";

/** @import { Part, Point, Send, State, Thing } from "./types.js" */

/**
 * @param {Thing} thing
 * @returns {string} The address of a speaker, an object or the listener.
 */
export function addressOf({ kind, index }) {
  return kind === "speaker" || kind === "object" ? `/${kind}/${index + 1}` : "/listener";
}

/**
 * @param {Thing} thing
 * @param {State} state
 * @returns {Point | undefined}
 */
export function positionOf({ kind, index }, { scene, live }) {
  if (kind === "speaker") return scene.speakers[index]?.position;
  return kind === "object" ? (live.objects[index]?.position ?? undefined) : live.position;
}

/**
 * @param {Thing} thing
 * @param {State} state
 * @returns {boolean} False for a locked or measured rig, a bed, and an object that a file moves.
 */
export function isMovable({ kind, index }, { scene, live, editing }) {
  if (kind === "speaker") return editing && !scene.room.measured;
  return kind !== "object" || live.objects[index]?.movable;
}

/**
 * @param {State} state
 * @returns {Record<string, unknown> | undefined} The selected speaker or object.
 */
function own({ chosen: { kind, index }, scene, live }) {
  return kind === "speaker" ? scene.speakers[index] : kind === "object" ? live.objects[index] : undefined;
}

/**
 * Fills the rig's panel for `state.chosen`.
 * @param {State} state
 * @param {Send} send
 * @returns {(() => void)[]} What brings each row up to date.
 */
function inspect(state, send) {
  const thing = state.chosen;
  const [address, rows] = [addressOf(thing), byId("chosen-fields")];
  const position = () => positionOf(thing, state) ?? [0, 0, 0];
  const canMove = () => isMovable(thing, state);
  const canTrim = () => thing.kind !== "speaker" || state.editing;
  const row = (/** @type {string[]} */ [label, part, unit, ...names], /** @type {() => number[]} */ read, isFree = canMove) => {
    const change = (/** @type {number[]} */ all) =>
      all.length && (part === "gain_db" ? send("/climb", `${address}/${part}`, ...all) : send(`${address}/${part}`, ...all));
    const [control, show] = numbers(label, names.length ? names : [label], unit, change);
    control.dataset.part = part;
    rows.append(control);
    return () => {
      show(read().map((number) => Math.round(number * 100) / 100));
      control.querySelectorAll("input").forEach((input) => enable(input, isFree()));
    };
  };
  const one = (/** @type {string} */ name) => () => [Number(own(state)?.[name])];

  rows.replaceChildren();
  const updates = positionOf(thing, state) ? [row(["Position", "position", "m", "x", "y", "z"], position)] : [];
  if (address === "/listener") return [...updates, row(["Yaw, pitch, roll", "ypr", "°", "yaw", "pitch", "roll"], () => state.live.ypr)];
  if (updates.length) updates.push(row(["Az, el, distance", "aed", "", "azimuth", "elevation", "distance"], () => aed(position())));
  updates.push(row(["Gain", "gain_db", "dB"], one("gain_db"), canTrim));
  if (thing.kind === "object") return [...updates, row(["Spread", "spread", "°"], one("spread"))];
  updates.push(row(["Delay", "delay_ms", "ms"], one("delay_ms"), canTrim));
  const remove = rows.appendChild(element("button", { id: "remove", onclick: () => send("/layout/remove", thing.index + 1) }, "Remove this speaker"));
  return [...updates, () => enable(remove, state.editing)];
}

/**
 * @param {State} state
 * @param {Send} send
 * @returns {Part}
 */
export function chosen(state, send) {
  const hasNewChoice = changeTest();
  /** @type {(() => void)[]} */
  let updates = [];
  const switches = ["solo", "mute"].map((which) => {
    const button = byId(`chosen-${which}`);
    const show = toggle(button, (on) => send(`${addressOf(state.chosen)}/${which}`, on));
    return () => {
      show(own(state)?.[which]);
      enable(button, own(state));
    };
  });
  byId("home").onclick = () => ["position", "ypr"].forEach((part) => send(`/listener/${part}`, 0, 0, 0));

  const live = () => {
    if (!own(state) && addressOf(state.chosen) !== "/listener") state.chosen = { kind: "listener", index: 0 };
    const [{ kind, index }, position] = [state.chosen, positionOf(state.chosen, state)];
    if (hasNewChoice(addressOf(state.chosen), Boolean(position))) updates = inspect(state, send);
    [...updates, ...switches].forEach((update) => update());
    const given = String(own(state)?.name ?? "");
    const name = kind === "speaker" ? `Speaker ${given}` : kind === "object" ? given || `Object ${index + 1}` : "Listener";
    ["chosen-name", "inspected"].forEach((id) => write(byId(id), name));
    const [azimuth, elevation, distance] = aed(position ?? [0, 0, 0]);
    const isAway = [...state.live.position, ...state.live.ypr].some((number) => Math.abs(number) > 0.005);
    const place = own(state)
      ? `${signed(azimuth, 0)}°, ${signed(elevation, 0)}° up, ${distance.toFixed(2)} m`
      : `${distance < 0.005 ? "at" : `${distance.toFixed(2)} m from`} the sweet spot, facing ${signed(state.live.ypr[0], 0)}°`;
    write(byId("chosen-place"), position ? place : "");
    byId("home").hidden = !isAway;
  };
  return { live };
}
