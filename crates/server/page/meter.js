// A peak meter: a bar that falls back slowly, a line that holds its peak, and the highest peak in dB.

import { element, signed, write } from "./dom.js";

export const RANGE_DB = 60;
export const SILENCE_DB = -120;
const FALL_DB_PER_SECOND = 24;
const HOLD_MS = 2000;

/**
 * How far up a meter a level is.
 * @param {number} db
 * @returns {number}
 */
export function share(db) {
  return Math.min(1, Math.max(0, 1 + db / RANGE_DB));
}

/**
 * @param {number} db
 * @param {number} decimals
 * @returns {string}
 */
export function decibels(db, decimals = 1) {
  return db <= -99.9 ? "−∞" : signed(db, decimals);
}

/**
 * @param {HTMLElement | SVGElement} target
 * @param {number} db
 */
export function showLevel(target, db) {
  const text = share(db).toFixed(3);
  if (target.style.getPropertyValue("--share") !== text) target.style.setProperty("--share", text);
}

export class Meter {
  /**
   * @param {HTMLElement} bar
   * @param {HTMLElement} readout
   * @param {number} decimals
   */
  constructor(bar, readout, decimals = 1) {
    this.cover = element("i", {});
    this.line = element("b", {});
    bar.append(this.cover, this.line);
    this.readout = readout;
    this.decimals = decimals;
    this.db = this.heldDb = this.highestDb = SILENCE_DB;
    this.shownAt = this.heldAt = 0;
  }

  /** @param {number} db The peak since the last call. */
  show(db) {
    const now = performance.now();
    this.db = Math.max(db, this.db - (FALL_DB_PER_SECOND * (now - this.shownAt)) / 1000);
    if (this.db >= this.heldDb || now - this.heldAt > HOLD_MS) [this.heldDb, this.heldAt] = [this.db, now];
    [this.highestDb, this.shownAt] = [Math.max(this.highestDb, db), now];
    showLevel(this.cover, this.db);
    showLevel(this.line, this.heldDb);
    write(this.readout, decibels(this.highestDb, this.decimals));
    this.readout.classList.toggle("bad", this.highestDb >= 0);
  }

  reset() {
    this.heldDb = this.highestDb = SILENCE_DB;
  }
}
