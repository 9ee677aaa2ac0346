// What the daemon sends. Lengths are in metres from the sweet spot: x front, y left, z up.

/** @typedef {[number, number, number]} Point */
/** @typedef {[string, ...(string | number)[]]} Message */

/**
 * @typedef {object} Setting An OSCQuery node.
 * @property {string} FULL_PATH
 * @property {string} TYPE
 * @property {string} DESCRIPTION
 * @property {(string | number)[]} [VALUE]
 * @property {string[]} [UNIT]
 * @property {{MIN?: number, MAX?: number, VALS?: (string | number)[]}[]} [RANGE]
 */

/**
 * @typedef {object} Speaker
 * @property {string} name
 * @property {Point} position
 * @property {number} gain_db
 * @property {number} delay_ms
 * @property {boolean} mute
 * @property {boolean} solo
 * @property {boolean} lfe
 */

/**
 * @typedef {object} AudioObject An object, or a bed or a sound field of an ADM programme.
 * @property {string} name It may be empty.
 * @property {Point | null} position A bed or a sound field has none.
 * @property {boolean} movable
 * @property {number[]} inputs Counted from 0.
 * @property {number} gain_db
 * @property {number} spread
 * @property {boolean} mute
 * @property {boolean} solo
 */

/**
 * @typedef {object} Room
 * @property {Point} size
 * @property {Point} origin
 * @property {{from: [number, number], reflects: boolean}[]} walls Each ends where the next starts.
 * @property {[boolean, boolean]} level Whether the floor and the ceiling reflect.
 * @property {Point[] | null} measured Where a measured room was listened from.
 * @property {number} order
 * @property {[number, number][]} decay
 */

/**
 * @typedef {object} Scene Sent when it changes.
 * @property {Record<string, Setting>} settings
 * @property {Speaker[]} speakers
 * @property {[string, string][]} programmes The ID and the name of each in an ADM file.
 * @property {Room} room
 * @property {string[]} snapshots
 * @property {string} recalled
 * @property {string[]} files
 * @property {boolean} has_config
 */

/**
 * @typedef {object} Live Sent twenty times a second.
 * @property {Point} position
 * @property {Point} ypr
 * @property {AudioObject[]} objects
 * @property {number[]} meters As `/meters`.
 * @property {number[]} speakers Their peaks in dB.
 * @property {[string, ...number[]]} status As `/status`.
 * @property {number} poses In the latest second.
 * @property {{playing: boolean, seconds: number, length: number} | null} transport
 */

export {};
