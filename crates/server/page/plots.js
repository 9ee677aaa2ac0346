// The frequency response of a speaker at the listener's ears, and that of the headphone correction.
// The daemon renders an impulse for them, so they are fetched only while in view, and only once the
// scene has come to rest.

import { fill } from "./controls.js";
import { byId, changeTest, selectById, set, shape, signed } from "./dom.js";

/** @import { Part, State } from "./types.js" */
/** @typedef {{hz: number[], ears: number[][], headphones: number[][] | null}} Curves */

const REST_MS = 300;

/** The listener's place counts in steps this long, so that a tracker's noise changes nothing. */
const STEP_M = 0.1;

const [LOWEST_HZ, HIGHEST_HZ] = [20, 20000];
const LINES_HZ = [20, 50, 100, 200, 500, 1000, 2000, 5000, 10000, 20000];

/** In pixels: left, top, right and bottom. */
const MARGINS = [28, 8, 8, 17];

/**
 * @param {Element} svg
 * @param {number[]} hz
 * @param {number[][]} curves The left ear's and the right's, or none.
 * @param {number[]} range The lowest and the highest dB, and the step between lines.
 * @param {string} subject
 */
function plot(svg, hz, curves, [low, high, step], subject) {
  const [left, top, right, bottom] = [MARGINS[0], MARGINS[1], svg.clientWidth - MARGINS[2], svg.clientHeight - MARGINS[3]];
  const x = (/** @type {number} */ f) => left + ((right - left) * Math.log(f / LOWEST_HZ)) / Math.log(HIGHEST_HZ / LOWEST_HZ);
  const y = (/** @type {number} */ db) => bottom - ((bottom - top) * (Math.min(high, Math.max(low, db)) - low)) / (high - low);
  const text = (/** @type {string} */ words, /** @type {number} */ across, /** @type {number} */ down, anchor = "middle") =>
    (shape(svg, "text", { x: across, y: down, "text-anchor": anchor, class: "caption" }).textContent = words);
  const levels = Array.from({ length: (high - low) / step + 1 }, (_, n) => low + n * step);
  svg.replaceChildren();
  shape(svg, "path", { class: "grid", d: [...LINES_HZ.map((f) => `M${x(f)} ${top}V${bottom}`), ...levels.map((db) => `M${left} ${y(db)}H${right}`)].join("") });
  shape(svg, "path", { class: "unity", d: `M${left} ${y(0)}H${right}` });
  levels.forEach((db) => text(db === high ? "dB" : signed(db, 0), left - 4, y(db) + 3, "end"));
  [50, 200, 1000, 5000].forEach((f) => text(f < 1000 ? `${f}` : `${f / 1000}k`, x(f), bottom + 12));
  text("20k Hz", right + 4, bottom + 12, "end");
  curves.forEach((curve, ear) => {
    const points = curve.map((db, n) => `${x(hz[n]).toFixed(1)} ${y(db).toFixed(1)}`);
    shape(svg, "path", { class: `curve ${ear ? "right" : "left"}`, d: `M${points.join("L")}` });
  });
  if (!curves.length) text(subject, (left + right) / 2, y(0) - 8);
  const at = (/** @type {number} */ f) => curves.map((curve) => signed(curve[hz.findIndex((own) => own >= f)] ?? 0, 0)).join(" and ");
  const summary = curves.length ? `, left and right: ${[100, 1000, 10000].map((f) => `${at(f)} dB at ${f} Hz`).join(", ")}` : "";
  set(svg, { "aria-label": subject + summary });
}

/**
 * @param {State} state
 * @returns {Part}
 */
export function plots(state) {
  const [menu, ears, phones] = [selectById("plotted"), byId("ears-plot"), byId("phones-plot")];
  const [hasNewScene, hasNewPlace, hasNewPicture] = [changeTest(), changeTest(), changeTest()];
  /** @type {Curves} */
  let curves = { hz: [], ears: [], headphones: null };
  let [speaker, dueAt, isFetching, fetches, subject] = [0, Infinity, false, 0, "Measuring…"];
  menu.onchange = () => (state.chosen = { kind: "speaker", index: Number(menu.value) });

  const measure = async () => {
    [dueAt, isFetching] = [Infinity, true];
    const { name } = state.scene.speakers[speaker];
    const answer = await fetch(`/page/response?speaker=${speaker + 1}`).then((all) => (all.ok ? all.json() : null)).catch(() => null);
    curves = answer ?? { hz: [], ears: [], headphones: null };
    [subject, isFetching, fetches] = [answer ? `The response of ${name}` : "No response could be measured.", false, fetches + 1];
  };
  const draw = () => {
    const top = Math.max(1, Math.ceil(Math.max(-120, ...curves.ears.flat()) / 10)) * 10;
    plot(ears, curves.hz, curves.ears, [top - 40, top, 10], subject);
    const reach = 6 * Math.min(4, Math.max(1, Math.ceil(Math.max(0, ...(curves.headphones ?? []).flat().map(Math.abs)) / 6 - 0.01)));
    plot(phones, curves.hz, curves.headphones ?? [], [-reach, reach, reach / 2], curves.headphones ? "The headphone correction" : "No headphone EQ is chosen.");
  };
  return {
    scene() {
      const { settings, speakers, room } = state.scene;
      const heard = Object.entries(settings).filter(([key]) => !/^(output\.(?!headphone)|listener\.(position|ypr)|tracker\.)/.test(key));
      const rig = speakers.map(({ position, gain_db, delay_ms }) => [position, gain_db, delay_ms]);
      if (hasNewScene(heard.map(([, { VALUE }]) => VALUE), rig, room, state.scene.rereads)) dueAt = performance.now() + REST_MS;
    },
    live() {
      const { scene, live, chosen } = state;
      speaker = chosen.kind === "speaker" ? chosen.index : speaker < scene.speakers.length ? speaker : 0;
      if (hasNewPlace(speaker, live.position.map((m) => Math.round(m / STEP_M)))) dueAt = performance.now() + REST_MS;
      if (state.panel !== "response" || document.hidden || document.body.matches(".blind")) return;
      fill(menu, scene.speakers.map(({ name }, index) => ({ value: String(index), text: name })), String(speaker));
      if (!isFetching && performance.now() > dueAt) measure();
      byId("response").classList.toggle("stale", isFetching || dueAt < Infinity);
      if (hasNewPicture(fetches, ears.clientWidth, ears.clientHeight)) draw();
    },
  };
}
