// The keyboard's shortcuts, and the list of them. Most press a button that is on the page.

import { all, byId, element, inputById } from "./dom.js";

/**
 * @typedef {object} Shortcut
 * @property {string} shown The keys, as the list has them.
 * @property {string} effect
 * @property {Record<string, string | (() => void)>} [keys] For each key, a button's selector or an action.
 */

/**
 * @param {(db: number) => void} stepVolume
 * @returns {Shortcut[]} Of two with one key, the first whose button can be pressed acts.
 */
function shortcuts(stepVolume) {
  const snapshots = Object.fromEntries([..."123456789"].map((key) => [key, `#snapshots [data-number="${key}"]`]));
  const [up, down] = [() => stepVolume(1), () => stepVolume(-1)];
  return [
    { shown: "M", effect: "Mute", keys: { m: "#mute" } },
    { shown: "D", effect: "Dim", keys: { d: "#dim" } },
    { shown: "B", effect: "Bypass", keys: { b: "body:not(.blind) #bypass" } },
    { shown: "+ and −", effect: "Volume, by 1 dB", keys: { "+": up, "=": up, "-": down } },
    { shown: "Space or P", effect: "Play or stop", keys: { " ": "#play", p: "#play" } },
    { shown: "I, O and L", effect: "Loop: in, out, and on or off", keys: { i: "#loop-in", o: "#loop-out", l: "#loop" } },
    { shown: "Z", effect: "Zero the head tracker", keys: { z: "#zero" } },
    { shown: "1 to 9", effect: "Recall a snapshot", keys: snapshots },
    { shown: "C", effect: "Clear every solo and mute", keys: { c: "#hear-all" } },
    { shown: "R", effect: "Reset the loudness and the peaks", keys: { r: "#reset" } },
    { shown: "Ctrl+Z, Ctrl+Shift+Z", effect: "Undo and redo", keys: { "ctrl+z": "#undo", "ctrl+shift+z": "#redo" } },
    { shown: "A, B and X", effect: "In a blind comparison, listen", keys: Object.fromEntries([..."abx"].map((key) => [key, `[data-listen="${key}"]`])) },
    { shown: "Shift+A, Shift+B", effect: "Answer that X is A, or B", keys: { "shift+a": '[data-answer="a"]', "shift+b": '[data-answer="b"]' } },
    { shown: "Arrows, Page Up, Page Down", effect: "In the room, move what has the focus" },
    { shown: "?", effect: "This list", keys: { "?": "#show-keys" } },
  ];
}

/**
 * Whether a key means something to the control that has the focus. A menu would take letters to pick
 * its entries, and M must not choose "mono" when it is meant to mute.
 * @param {EventTarget | null} target
 * @param {string} key
 * @returns {boolean}
 */
function isForControl(target, key) {
  if (!(target instanceof Element)) return false;
  if (target.matches("input[type=number]")) return !/^(shift\+)?[a-z?]$/.test(key);
  if (target.matches("input:not([type=range], [type=checkbox])")) return true;
  // After a click, Space is still the transport's. A control that was reached by Tab keeps it.
  return key === " " && target.matches("button, select, [role=button], [type=checkbox]") && !target.matches(".clicked");
}

/** @param {(db: number) => void} stepVolume */
export function keys(stepVolume) {
  const [list, isOn, dialog] = [shortcuts(stepVolume), inputById("use-keys"), /** @type {HTMLDialogElement} */ (byId("keys"))];
  byId("key-list").append(...list.flatMap(({ shown, effect }) => [element("dt", {}, shown), element("dd", {}, effect)]));
  byId("show-keys").onclick = () => dialog.open || dialog.showModal();
  addEventListener("pointerdown", ({ target }) => /** @type {Element} */ (target).closest?.("button, select, [role=button]")?.classList.add("clicked"));
  addEventListener("focusout", ({ target }) => /** @type {Element} */ (target).classList?.remove("clicked"));

  addEventListener("keydown", (event) => {
    if (!event.key || event.altKey || event.defaultPrevented || !isOn.checked || document.body.matches(".offline")) return;
    const isShifted = event.shiftKey && /^[a-z]$/i.test(event.key);
    const key = `${event.ctrlKey || event.metaKey ? "ctrl+" : ""}${isShifted ? "shift+" : ""}${event.key.toLowerCase()}`;
    const actions = list.flatMap((shortcut) => shortcut.keys?.[key] ?? []);
    if (!actions.length || isForControl(event.target, key)) return;
    event.preventDefault();
    for (const action of actions) {
      if (typeof action === "function") return action();
      const button = all(action).find((one) => !one.closest("[hidden], .blind .unblind"));
      // A key that is held down must not flutter a switch.
      if (button) return event.repeat || button.click();
    }
  });
}
