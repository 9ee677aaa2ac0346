// What the daemon sends. Lengths are in metres from the sweet spot: x front, y left, z up.

/** @typedef {[number, number, number]} Point */
/** @typedef {[string, ...(string | number)[]]} Message */
/** @typedef {(...message: Message) => void} Send */
/** @typedef {"fronts" | "surrounds" | "heights" | "lfe"} Group */
/** @typedef {"mix" | "layout" | "room" | "hrtf" | "headphone_eq" | "headphone_response"} FileKind */
/** @typedef {{name: string, path: string, kind: FileKind}} Entry A file that a menu can list. */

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
 * @property {Group} group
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
 * @property {boolean} has_brirs Whether that room is binaural already, so that no HRTF set is heard.
 * @property {number} order
 * @property {[number, number][]} decay
 */

/**
 * @typedef {object} Strip An input, as the meter bridge shows it.
 * @property {string} name
 * @property {number | null} speaker The one that plays only this input.
 * @property {number | null} object The object, bed or sound field that it belongs to.
 * @property {Group | null} group
 * @property {boolean} is_played False if the layout or the programme has no use for it.
 * @property {boolean} mute The input's own switch, and likewise `solo`.
 * @property {boolean} solo
 */

/**
 * @typedef {object} Scene Sent when it changes.
 * @property {Record<string, Setting>} settings
 * @property {Speaker[]} speakers
 * @property {[string, string][]} programmes The ID and the name of each in an ADM file.
 * @property {Room} room
 * @property {string[]} snapshots
 * @property {string} recalled
 * @property {{switches: "speaker" | "object" | "input", strips: Strip[]}} bridge
 * @property {Entry[]} files
 * @property {boolean} loads_mixes
 * @property {boolean} has_config
 * @property {boolean} is_rig_edited
 * @property {boolean} is_room_edited
 * @property {number} rereads How often edited files have been read again.
 * @property {boolean} has_unsaved_scene
 * @property {boolean} has_unsaved_profile
 * @property {boolean} can_undo
 * @property {boolean} can_redo
 * @property {string[]} faults What is amiss, until it is mended.
 */

/**
 * @typedef {object} Transport
 * @property {boolean} playing
 * @property {number} seconds
 * @property {number} length
 * @property {string | null} path
 * @property {[number, number] | null} loop
 */

/**
 * @typedef {object} Abx A blind comparison.
 * @property {"listening" | "matching" | "entering" | "running" | "over"} phase
 * @property {[string, string]} names
 * @property {[number, number]} trims_db
 * @property {string} heard
 * @property {number} trials
 * @property {number} answered
 * @property {number} correct
 * @property {number} chance Of doing as well by guessing.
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
 * @property {number[]} loudness As `/loudness`.
 * @property {number} held_db How far the level has yet to climb.
 * @property {Transport | null} transport
 * @property {Abx | null} abx The latest.
 */

// What the page keeps.

/** @typedef {{kind: "listener" | "nose" | "speaker" | "object", index: number}} Thing */

/**
 * @typedef {object} State
 * @property {Scene} scene
 * @property {Live} live
 * @property {Thing} chosen
 * @property {boolean} editing Whether the rig is unlocked.
 * @property {string} panel The side panel that is shown.
 */

/**
 * @typedef {object} Part A piece of the page, which is told of each frame.
 * @property {() => void} [scene]
 * @property {() => void} [live]
 */

export {};
