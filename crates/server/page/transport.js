// The transport: which mix is played, where it is, and the part of it that is looped.

import { filesOf, fill, nameOf, toggle, typed, valueOf } from "./controls.js";
import { all, byId, changeTest, enable, inputById, selectById, set, write } from "./dom.js";

/** @import { Part, Send, State } from "./types.js" */

/** For so long after a seek, the daemon may still tell of the old place. */
const ECHO_MS = 300;

/**
 * @param {number} seconds
 * @returns {string}
 */
function clock(seconds) {
  return `${Math.floor(seconds / 60)}:${String(Math.floor(seconds % 60)).padStart(2, "0")}`;
}

/**
 * The marks of the loop are the page's until the loop is on, and then the daemon's.
 * @param {State} state
 * @param {Send} send
 * @returns {() => void}
 */
function looping(state, send) {
  const [fields, hasNewFile, hasNewLoop] = [["loop-start", "loop-end"].map(inputById), changeTest(), changeTest()];
  let marks = [0, 0];
  const mark = (/** @type {number} */ which, /** @type {number} */ seconds, startsLoop = false) => {
    const { length = 0, loop = null } = state.live.transport ?? {};
    if (!Number.isFinite(seconds)) return;
    marks[which] = Math.min(length, Math.max(0, seconds));
    if (marks[0] >= marks[1]) marks[1 - which] = which ? 0 : length;
    if (loop || startsLoop) send("/transport/loop", ...marks);
  };
  const here = () => Math.round(100 * (state.live.transport?.seconds ?? 0)) / 100;
  byId("loop-in").onclick = () => mark(0, here());
  byId("loop-out").onclick = () => mark(1, here(), true);
  const shows = fields.map((field, which) => typed(field, () => mark(which, field.valueAsNumber)));
  const showLoop = toggle(byId("loop"), (on) => send("/transport/loop", ...(on ? marks : [0, 0])));
  return () => {
    const { length = 0, loop = null, path = null } = state.live.transport ?? {};
    if (hasNewFile(path)) marks = [0, length];
    if (hasNewLoop(loop) && loop) marks = [...loop];
    shows.forEach((show, which) => show(String(Number(marks[which].toFixed(2)))));
    showLoop(loop);
    const [from, to] = loop ?? (marks[0] > 0 || marks[1] < length ? marks : [0, 0]);
    byId("part").style.setProperty("--from", String(from / (length || 1)));
    byId("part").style.setProperty("--to", String(to / (length || 1)));
    byId("part").classList.toggle("on", loop !== null);
  };
}

/**
 * @param {State} state
 * @param {Send} send
 * @returns {Part}
 */
export function transport(state, send) {
  const [mix, programme, seek] = [selectById("mix"), selectById("programme"), inputById("seek")];
  const [showLoop, hasNewFile] = [looping(state, send), changeTest()];
  let heldUntil = 0;
  mix.onchange = () => send("/transport/load", mix.value);
  programme.onchange = () => send("/input/programme", programme.value);
  byId("play").onclick = () => send(state.live.transport?.playing ? "/transport/stop" : "/transport/play");
  seek.oninput = () => (heldUntil = Infinity);
  seek.onchange = () => {
    heldUntil = performance.now() + ECHO_MS;
    send("/transport/seek", seek.valueAsNumber);
  };
  // A drag that ends where it began is no change.
  seek.onpointerup = seek.onpointercancel = () => (heldUntil = Math.min(heldUntil, performance.now() + ECHO_MS));

  const showMenus = () => {
    const { scene, live } = state;
    const [mixes, path] = [scene.loads_mixes ? filesOf(scene, "mix") : [], live.transport?.path ?? ""];
    const hint = { value: "hint", text: "For more, drop a mix here or use --allow FOLDER", disabled: true };
    fill(mix, [...mixes, hint], path, nameOf(path) || "Choose a mix…");
    mix.title = path;
    programme.hidden = scene.programmes.length < 2;
    fill(programme, scene.programmes.map(([value, name]) => ({ value, text: name || value })), valueOf(scene, "input.programme"));
    byId("transport").hidden = !scene.loads_mixes && !live.transport;
    all("#transport :is(button, input)").forEach((control) => enable(control, live.transport));
  };
  return {
    scene: showMenus,
    live() {
      const { playing = false, seconds = 0, length = 0, path } = state.live.transport ?? {};
      if (hasNewFile(path)) showMenus();
      set(seek, { max: Math.max(0, length - 0.1).toFixed(1), "aria-valuetext": clock(seconds) });
      if (performance.now() > heldUntil) seek.value = String(seconds);
      write(byId("play"), playing ? "Stop" : "Play");
      write(byId("time"), `${clock(heldUntil === Infinity ? seek.valueAsNumber : seconds)} / ${clock(length)}`);
      showLoop();
    },
  };
}
