// What is always in view: the output meters, the monitor switches, the menus and the snapshots.

import { filesOf, fill, nameOf, namesOf, toggle, valueOf } from "./controls.js";
import { all, byId, changeTest, element, enable, inputById, selectById, set, write } from "./dom.js";
import { decibels, Meter } from "./meter.js";

/** @import { Part, Scene, Send, State } from "./types.js" */

/** How long Delete waits for its second press. */
const CONFIRM_MS = 3000;

/**
 * @param {Scene} scene
 * @returns {[string, string]} The layout menu's value, and what to call it if the menu lacks it.
 */
function layoutOf(scene) {
  const value = valueOf(scene, "layout.file") || valueOf(scene, "layout.preset");
  if (!value) return ["", `${scene.speakers.length} speakers`];
  // The layout itself stays in the menu, and choosing it puts its speakers back.
  return scene.is_rig_edited ? ["", `${nameOf(value)}, edited`] : [value, nameOf(value)];
}

/**
 * @param {State} state
 * @param {Send} send
 * @returns {() => void}
 */
function menus(state, send) {
  const [layout, room, head, phones, fold] = ["layout", "room", "head", "phones", "fold"].map(selectById);
  layout.onchange = () => send("/layout/load", layout.value);
  room.onchange = () => send("/room/load", room.value);
  head.onchange = () => send("/hrtf/load", head.value);
  fold.onchange = () => send("/output/fold_down", fold.value);
  phones.onchange = () => {
    const isResponse = phones.value
      ? state.scene.files.some(({ path, kind }) => path === phones.value && kind === "headphone_response")
      : valueOf(state.scene, "output.headphone_response");
    send(isResponse ? "/output/headphone_response" : "/output/headphone_eq", phones.value);
  };
  return () => {
    const { scene } = state;
    fill(layout, [...namesOf(scene, "layout.preset"), ...filesOf(scene, "layout", "Files")], ...layoutOf(scene));
    const rooms = [...namesOf(scene, "room.preset"), ...filesOf(scene, "room", "Measured")];
    const preset = valueOf(scene, "room.preset");
    const chosen = valueOf(scene, "room.measured") || (scene.is_room_edited ? "" : preset);
    fill(room, rooms, chosen, nameOf(chosen) || `${preset}, edited`);
    fill(head, [{ value: "kemar", text: "KEMAR" }, ...filesOf(scene, "hrtf")], valueOf(scene, "hrtf.file") || "kemar");
    enable(head, !scene.room.has_brirs);
    const corrections = [...filesOf(scene, "headphone_eq"), ...filesOf(scene, "headphone_response", "Measurements to invert")];
    const correction = valueOf(scene, "output.headphone_eq") || valueOf(scene, "output.headphone_response");
    fill(phones, [{ value: "", text: "none" }, ...corrections], correction);
    const folds = namesOf(scene, "output.fold_down").map(({ value }) => ({ value, text: value === "off" ? "No fold-down" : `Fold to ${value}` }));
    fill(fold, folds, valueOf(scene, "output.fold_down"));
  };
}

/**
 * @param {State} state
 * @param {Send} send
 * @returns {() => void}
 */
function snapshots(state, send) {
  const [name, remove, hasNewNames] = [inputById("snapshot-name"), byId("delete-snapshot"), changeTest()];
  const freeName = () => {
    const taken = state.scene.snapshots.map((one) => one.toUpperCase());
    return [..."ABCDEFGHIJKLMNOPQRSTUVWXYZ", ...taken.map((_, n) => `Z${n + 1}`)].find((one) => !taken.includes(one)) ?? "";
  };
  byId("store").onsubmit = (event) => {
    event.preventDefault();
    send("/snapshot/store", name.value.trim() || freeName());
    name.value = "";
    // The keys work again at once.
    byId("store-snapshot").focus();
  };
  remove.onclick = () => {
    const isSure = remove.textContent !== "Delete";
    if (isSure) send("/snapshot/delete", name.value.trim() || state.scene.recalled);
    else setTimeout(() => write(remove, "Delete"), CONFIRM_MS);
    write(remove, isSure ? "Delete" : "Sure?");
  };
  return () => {
    const { snapshots: names, recalled } = state.scene;
    if (hasNewNames(names)) {
      const button = (/** @type {string} */ text) => element("button", { title: text, onclick: () => send("/snapshot/recall", text) }, text);
      byId("snapshots").replaceChildren(...names.map(button));
      all("#snapshots button").slice(0, 9).forEach((one, index) => set(one, { "data-number": index + 1, "aria-keyshortcuts": index + 1 }));
    }
    all("#snapshots button").forEach((button) => set(button, { "aria-pressed": button.textContent === recalled }));
    name.placeholder = `name, or ${freeName()}`;
    enable(remove, names.length);
    remove.title = "Delete the snapshot that is named, or else the one that is lit";
  };
}

/**
 * @param {State} state
 * @param {Send} send
 * @returns {Part}
 */
export function monitor(state, send) {
  const meters = ["left", "right"].map((id) => new Meter(byId(id), byId(`${id}-db`)));
  byId("reset").addEventListener("click", () => meters.forEach((meter) => meter.reset()));
  const switches = all("[data-switch]").map((button) => {
    const key = button.dataset.switch ?? "";
    const show = toggle(button, (on) => send(`/${key.replace(".", "/")}`, on));
    return () => show(valueOf(state.scene, key) === "1");
  });
  const shows = [...switches, menus(state, send), snapshots(state, send)];
  return {
    scene() {
      shows.forEach((show) => show());
      const isOff = valueOf(state.scene, "output.limiter") !== "1";
      write(byId("limiter"), isOff ? "LIMITER OFF" : "Limiter");
      byId("limiter").classList.toggle("off", isOff);
    },
    live() {
      const [left, right, limited] = state.live.meters;
      [left, right].forEach((db, ear) => meters[ear].show(db));
      write(byId("limit-db"), decibels(-limited));
      byId("limit-db").classList.toggle("bad", limited > 0);
    },
  };
}
