// Meters, status, the transport, decay times and messages.

import { byId, element, set, share } from "./dom.js";

/** @import { Live, Message, Scene } from "./types.js" */

/**
 * @param {number} seconds
 * @returns {string}
 */
function clock(seconds) {
  return `${Math.floor(seconds / 60)}:${String(Math.floor(seconds % 60)).padStart(2, "0")}`;
}

/** @param {Live} live */
export function showLive({ meters, status, poses, transport }) {
  ["left", "right", "limit"].forEach((id, index) => {
    const db = meters[index];
    byId(id).style.setProperty("--share", String(id === "limit" ? Math.min(1, db / 12) : share(db)));
    byId(`${id}-db`).textContent = db <= -99 ? "−∞" : db.toFixed(1).replace("-", "−");
  });
  const [backend, rate, , latency, load, , late, , shed, limiter] = status;
  if (!limiter) byId("limit-db").textContent = "off";
  byId("limit-db").classList.toggle("bad", !limiter);
  byId("backend").textContent = backend === "none" ? "no device" : `${backend}, ${rate / 1000} kHz, ${latency.toFixed(1)} ms`;
  byId("backend").classList.toggle("bad", backend === "none");
  byId("load").textContent = `${Math.round(100 * load)}%${shed ? ", reflections dropped" : ""}`;
  byId("load").classList.toggle("bad", shed > 0);
  byId("late").textContent = String(late);
  byId("poses").textContent = poses ? `${poses} Hz` : "none";
  byId("transport").hidden = !transport;
  if (!transport) return;
  const seek = /** @type {HTMLInputElement} */ (byId("seek"));
  seek.max = String(Math.max(0, transport.length - 0.1));
  if (!seek.dataset.held) seek.value = String(transport.seconds);
  byId("play").textContent = transport.playing ? "Stop" : "Play";
  byId("time").textContent = `${clock(transport.seconds)} / ${clock(transport.length)}`;
}

/** @param {Scene} scene */
export function showDecay({ room: { decay } }) {
  const longest = Math.max(0.1, ...decay.map(([, seconds]) => seconds));
  const band = (/** @type {[number, number]} */ [hz, seconds]) => {
    const bar = element("i", {});
    bar.style.height = `${(36 * seconds) / longest}px`;
    return element("div", {}, `${seconds.toFixed(2)} s`, bar, element("small", {}, hz < 1000 ? `${hz}` : `${hz / 1000}k`));
  };
  byId("decay").replaceChildren(...decay.map(band));
}

/**
 * The panel that an address belongs to, if any does.
 * @param {string} address
 * @returns {HTMLElement | undefined}
 */
function panelOf(address) {
  const owns = (/** @type {HTMLElement} */ panel) => panel.dataset.owns?.split(" ").some((start) => address.startsWith(start));
  return address.startsWith("/output/") ? byId("monitor") : [...document.querySelectorAll("section")].find(owns);
}

/**
 * Takes away what was said about an address's panel, since it is being tried again.
 * @param {string} address
 */
export function clearMessage(address) {
  panelOf(address)?.querySelector(":scope > p")?.remove();
  byId("general").textContent = "";
}

/** @param {Message} message */
export function showMessage([address, ...words]) {
  /** @type {Record<string, unknown[] | undefined>} */
  const known = {
    "/error": [words[0], "error", words[1]],
    "/profile/saved": [address, "note", `Saved ${words[0]}`],
    "/config/saved": [address, "note", `Saved ${words[0]}`],
    "/tracker/calibrate": [address, "note", `Took "${words[0]}"`],
  };
  if (!known[address]) return;
  const [about, className, text] = known[address].map(String);
  const [panel, said] = [panelOf(about), element("p", { className }, text)];
  clearMessage(about);
  set(said, { role: "alert" });
  panel?.append(said);
  // A fault in an edited config or a lost device has no control that it arose at.
  if (!panel || about === "/config/reload") byId("general").textContent = text;
}
