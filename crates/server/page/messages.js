// Errors and notes. Each goes away once it no longer holds.

import { byId, changeTest, element, write } from "./dom.js";

/** @import { Message, State } from "./types.js" */

const NOTE_MS = 6000;

/** Frames that come this soon after an error may tell of changes from before it. */
const IN_FLIGHT_MS = 250;

export class Messages {
  /** @param {State} state */
  constructor(state) {
    this.state = state;
    this.said = byId("said");
    this.saidAt = 0;
    this.hasNewCircumstances = changeTest();
    this.hasNewFaults = changeTest();
  }

  /**
   * @param {string} text
   * @param {"error" | "note"} className
   */
  say(text, className) {
    const line = element("p", { className }, element("span", {}, text));
    if (className === "note") setTimeout(() => line.remove(), NOTE_MS);
    else line.append(element("button", { onclick: () => line.remove() }, "Dismiss"));
    this.said.replaceChildren(line);
    this.saidAt = performance.now();
  }

  /** @param {Message} message */
  hear([address, ...words]) {
    if (address === "/error") this.say(String(words[1]), "error");
    if (address === "/config/saved" || address === "/profile/saved") this.say(`Saved ${words[0]}`, "note");
    if (address === "/tracker/calibrate") this.say(`Took "${words[0]}"`, "note");
    this.dropRepeat();
  }

  /**
   * The user has gone on to something else, unless that is only the volume.
   * @param {Message} message
   */
  noteSent([, first]) {
    if (first !== "/output/gain_db" || this.said.textContent?.includes("gain_db")) this.dropError();
  }

  /** @param {boolean} isConnected */
  noteConnection(isConnected) {
    write(byId("link"), isConnected ? "connected" : "not connected");
    if (isConnected) return;
    this.said.replaceChildren();
    this.showFaults(["earfield is not running, or cannot be reached. Trying again…"]);
  }

  dropError() {
    this.said.querySelector(".error")?.remove();
  }

  /** A lasting fault is also told as an error, and is shown once. */
  dropRepeat() {
    if (this.state.scene?.faults.includes(this.said.querySelector("span")?.textContent ?? "")) this.dropError();
  }

  /** @param {string[]} faults */
  showFaults(faults) {
    if (!this.hasNewFaults(faults)) return;
    byId("faults").replaceChildren(...faults.map((fault) => element("p", { className: "error" }, fault)));
  }

  /** Whoever has changed the scene since a message was refused may have mended its cause. */
  scene() {
    const { settings, speakers, snapshots, files, faults } = this.state.scene;
    const values = Object.entries(settings).map(([key, { VALUE }]) => key !== "output.gain_db" && VALUE);
    const isNew = this.hasNewCircumstances(values, speakers, snapshots, files, faults);
    if (isNew && performance.now() - this.saidAt > IN_FLIGHT_MS) this.dropError();
    this.showFaults(faults);
    this.dropRepeat();
  }
}
