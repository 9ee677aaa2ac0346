// The blind comparison. While it lasts, the page hides all that would tell which scene is heard.

import { fill } from "./controls.js";
import { all, byId, changeTest, enable, inputById, selectById, set, write } from "./dom.js";

/** @import { Abx, Part, Send, State } from "./types.js" */

/**
 * @param {Abx} abx
 * @returns {string}
 */
function score({ correct, answered, chance }) {
  if (!answered) return "";
  const percent = chance < 0.0001 ? "under 0.01" : String(Number((100 * chance).toPrecision(chance < 0.1 ? 2 : 3)));
  return `${correct} of ${answered} right. The chance of doing as well by guessing is ${percent}%.`;
}

/**
 * @param {Abx} abx
 * @returns {string}
 */
function progress({ phase, answered, trials, trims_db }) {
  if (phase === "listening") return "Play the mix. Three seconds of it are needed to match the loudness.";
  if (phase !== "running") return "Matching the loudness…";
  const [db, louder] = [-Math.min(...trims_db), trims_db[0] < trims_db[1] ? "A" : "B"];
  return `Trial ${answered + 1} of ${trials}. ${db < 0.05 ? "A and B are equally loud." : `${louder} is turned down by ${db.toFixed(1)} dB to match.`}`;
}

/**
 * @param {State} state
 * @param {Send} send
 * @returns {Part}
 */
export function abx(state, send) {
  const [menus, hasNews] = [["abx-a", "abx-b"].map(selectById), changeTest()];
  byId("abx-start").onclick = () => send("/abx/start", ...menus.map((menu) => menu.value), Number(inputById("abx-trials").value));
  all("[data-listen]").forEach((button) => (button.onclick = () => send("/abx/listen", button.dataset.listen ?? "")));
  all("[data-answer]").forEach((button) => (button.onclick = () => send("/abx/answer", button.dataset.answer ?? "")));
  return {
    scene() {
      const { snapshots } = state.scene;
      const choices = snapshots.map((name) => ({ value: name, text: name }));
      menus.forEach((menu, side) => fill(menu, choices, snapshots.includes(menu.value) ? menu.value : (snapshots[side] ?? ""), "Store a snapshot first"));
      enable(byId("abx-start"), snapshots.length > 1);
    },
    live() {
      const { abx } = state.live;
      if (!hasNews(abx)) return;
      const [isOn, wasOn] = [abx !== null && abx.phase !== "over", !byId("abx").hidden];
      document.body.classList.toggle("blind", isOn);
      byId("abx").hidden = !isOn;
      if (isOn !== wasOn) byId(isOn ? "abx-title" : "abx-start").focus();
      write(byId("abx-result"), abx?.answered && !isOn ? `${abx.names.join(" against ")}: ${score(abx)}` : "");
      if (!abx || !isOn) return;
      write(byId("abx-state"), progress(abx));
      write(byId("abx-score"), score(abx));
      ["abx-a-name", "abx-b-name"].forEach((id, side) => write(byId(id), abx.names[side]));
      all("[data-listen], [data-answer]").forEach((button) => enable(button, abx.phase === "running"));
      all("[data-listen]").forEach((button) => set(button, { "aria-pressed": abx.phase === "running" && button.dataset.listen === abx.heard }));
    },
  };
}
