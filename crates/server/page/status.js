// The line that says how the sound device and the renderer are doing.

import { byId, write } from "./dom.js";

/** @import { Part, State } from "./types.js" */

/**
 * @param {State} state
 * @returns {Part}
 */
export function status(state) {
  const show = (/** @type {string} */ id, /** @type {string} */ text, isBad = false) => {
    write(byId(id), text);
    byId(id).classList.toggle("bad", isBad);
  };
  const live = () => {
    const [backend, rate, period, ownMs, load, , late, , dropped] = state.live.status;
    const [isLost, periodMs] = [backend === "none", (1000 * period) / (rate || 1)];
    show("backend", isLost ? "no device" : `${backend}, ${rate / 1000} kHz`, isLost);
    // The period is 0 until the first callback, which a plug-in's host may not make for a long time.
    const isKnown = !isLost && period > 0;
    show("latency", isKnown ? `${(ownMs + periodMs).toFixed(1)} ms with a period of ${period}` : "–");
    byId("latency").title = `earfield's own ${ownMs.toFixed(1)} ms and one period of ${periodMs.toFixed(1)} ms. The sound card adds to that.`;
    show("load", `${Math.round(100 * load)}%${dropped ? ", reflections dropped" : ""}`, dropped > 0);
    show("late", String(late));
    show("poses", state.live.poses ? `${state.live.poses} Hz` : "none");
  };
  return { live };
}
