// Joins the daemon's state to the page, and the page's controls to the daemon.

import { showChosen } from "./chosen.js";
import { byId, element, set } from "./dom.js";
import { field } from "./fields.js";
import { addressOf, isMovable, listen } from "./gestures.js";
import { connect } from "./link.js";
import { showObjects, showProgrammes } from "./objects.js";
import { clearMessage, showDecay, showLive, showMessage } from "./readouts.js";
import { View } from "./view.js";

/** @import { Message, Scene } from "./types.js" */
/** @import { State, Thing } from "./view.js" */

/** Its scene and live parts come with the first frames. */
const state = /** @type {State} */ ({ chosen: { kind: "listener", index: 0 }, paths: false, zoom: 1 });
const views = [
  new View(byId("plan"), [[1, -1], [0, -1]], "from above, front at the top"),
  new View(byId("side"), [[0, 1], [2, -1]], "from the side, front at the right"),
];
const all = (/** @type {string} */ selector) => [.../** @type {NodeListOf<HTMLElement>} */ (document.querySelectorAll(selector))];

/** @type {((scene: Scene) => void)[] | undefined} */
let fields;
/** @type {(() => void) | undefined} */
let updateChosen;
let [mode, listedSnapshots, chosenWasMovable] = ["solo", "", true];

const send = connect({
  connection(connected) {
    document.body.classList.toggle("offline", !connected);
    all("main")[0].inert = !connected;
    byId("link").textContent = connected ? "connected" : "not connected: trying again…";
  },
  scene(scene) {
    state.scene = scene;
    showScene(scene);
  },
  live(live) {
    state.live = live;
    showLive(live);
    showObjects(live, send, (index) => choose({ kind: "object", index }, true));
    draw();
  },
  message(message) {
    showMessage(message);
    // A control whose change was refused goes back.
    if (state.scene) showScene(state.scene);
  },
  sent: clearMessage,
});

/** @param {Scene} scene */
function showScene(scene) {
  fields ??= all("[data-key]").map((place) => field(place, scene.settings[place.dataset.key ?? ""], send));
  fields.forEach((update) => update(scene));
  const [format, panner] = ["input.format", "objects.panner"].map((key) => scene.settings[key].VALUE?.[0]);
  const hasField = format === "ambisonics" || (format === "objects" && panner === "ambisonics");
  for (const place of all("[data-when]")) {
    place.hidden = ![format, hasField && "field", !scene.room.measured && "simulated"].includes(place.dataset.when);
  }
  if (listedSnapshots !== JSON.stringify(scene.snapshots)) {
    listedSnapshots = JSON.stringify(scene.snapshots);
    const button = (/** @type {string} */ name) => element("button", { onclick: () => send("/snapshot/recall", name) }, name);
    byId("snapshots").replaceChildren(...scene.snapshots.map(button));
  }
  all("#snapshots button").forEach((button) => set(button, { "aria-pressed": button.textContent === scene.recalled }));
  byId("save").hidden = !scene.has_config;
  showProgrammes(scene, send);
  showDecay(scene);
}

function draw() {
  if (!state.scene || !state.live) return;
  const { kind, index } = state.chosen;
  const isThere = kind === "object" ? state.live.objects[index] : kind !== "speaker" || state.scene.speakers[index];
  if (!isThere) [state.chosen, updateChosen] = [{ kind: "listener", index: 0 }, undefined];
  if (chosenWasMovable !== isMovable(state.chosen, state)) [chosenWasMovable, updateChosen] = [!chosenWasMovable, undefined];
  (updateChosen ??= showChosen(state, send))();
  views.forEach((view) => view.draw(state));
}

/**
 * @param {Thing} thing
 * @param {boolean} clicked
 */
function choose(thing, clicked) {
  if (addressOf(thing) !== addressOf(state.chosen)) [state.chosen, updateChosen] = [thing, undefined];
  if (clicked && thing.kind === "speaker" && (mode === "solo" || mode === "mute")) {
    send(`${addressOf(thing)}/${mode}`, Number(!state.scene.speakers[thing.index][mode]));
  }
}

/**
 * @param {string} id
 * @param {(value: (name: string) => string, submitter: HTMLElement | null) => void} act
 */
function onSubmit(id, act) {
  const form = /** @type {HTMLFormElement} */ (byId(id));
  form.onsubmit = (event) => {
    event.preventDefault();
    act((name) => String(new FormData(form).get(name)), event.submitter);
  };
}

views.forEach((view) => listen(view, state, send, choose));
for (const button of all("[data-send]")) {
  const messages = /** @type {Message[]} */ (JSON.parse(button.dataset.send ?? ""));
  button.onclick = () => messages.forEach((message) => send(...message));
}
for (const button of all("[data-mode]")) {
  button.onclick = () => {
    mode = button.dataset.mode ?? mode;
    all("[data-mode]").forEach((other) => set(other, { "aria-pressed": other === button }));
  };
}
byId("paths").onclick = () => {
  set(byId("paths"), { "aria-pressed": (state.paths = !state.paths) });
  if (state.paths && state.chosen.kind !== "speaker") choose({ kind: "speaker", index: 0 }, false);
};
byId("in").onclick = () => (state.zoom = Math.min(8, state.zoom * 1.4));
byId("out").onclick = () => (state.zoom = Math.max(0.02, state.zoom / 1.4));
byId("play").onclick = () => send(state.live.transport?.playing ? "/transport/stop" : "/transport/play");
const seek = /** @type {HTMLInputElement} */ (byId("seek"));
seek.oninput = () => (seek.dataset.held = "yes");
seek.onchange = () => {
  delete seek.dataset.held;
  send("/transport/seek", seek.valueAsNumber);
};
onSubmit("store", (value, submitter) => send(submitter?.matches("[name=delete]") ? "/snapshot/delete" : "/snapshot/store", value("name")));
onSubmit("add", (value) => send(value("by"), value("name"), ...["a", "b", "c"].map((name) => Number(value(name)))));
