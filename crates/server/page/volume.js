// The volume. It falls at once, and the renderer makes it rise by 10 dB a second, so that neither a
// stray tap nor a missing minus sign is a blast.

import { typed } from "./controls.js";
import { byId, inputById, set, signed } from "./dom.js";

/** @import { Part, Send, State } from "./types.js" */

/** A hand's moves are sent no more often than this. */
const SEND_MS = 30;

/** For so long after a move, the daemon's answers may be to earlier ones. */
const ECHO_MS = 400;

/**
 * @param {State} state
 * @param {Send} send
 * @returns {Part & {step: (db: number) => void}}
 */
export function volume(state, send) {
  const [slider, field] = [inputById("volume-slider"), inputById("volume-db")];
  const [least, most] = [Number(slider.min), Number(slider.max)];
  let [wanted, movedAt, isHeld, isResting] = [0, -Infinity, false, false];
  const setting = () => Number(state.scene.settings["output.gain_db"].VALUE?.[0]);
  const shown = () => (isHeld || performance.now() - movedAt < ECHO_MS ? wanted : setting());

  const sendWanted = () => {
    const sent = wanted;
    send("/climb", "/output/gain_db", sent);
    isResting = true;
    setTimeout(() => {
      isResting = false;
      if (wanted !== sent) sendWanted();
    }, SEND_MS);
  };
  const move = (/** @type {number} */ db) => {
    [wanted, movedAt] = [db, performance.now()];
    if (!isResting) sendWanted();
  };
  slider.oninput = () => move(slider.valueAsNumber);
  slider.onpointerdown = () => ([wanted, isHeld] = [shown(), true]);
  ["pointerup", "pointercancel"].forEach((type) => addEventListener(type, () => (isHeld = false)));
  const showField = typed(field, () => field.value !== "" && move(field.valueAsNumber));

  return {
    step: (db) => move(Math.min(Math.max(most, shown()), Math.max(Number(field.min), shown() + db))),
    live() {
      if (!isHeld) slider.value = String(shown());
      set(slider, { "aria-valuetext": `${signed(shown(), 1)} dB` });
      showField(shown().toFixed(1));
      const heard = (setting() - state.live.held_db - least) / (most - least);
      byId("volume-now").style.setProperty("--to", Math.min(1, Math.max(0, heard)).toFixed(3));
    },
  };
}
