// Joins the daemon's state to the parts of the page, and their controls to the daemon.

import { abx } from "./abx.js";
import { bridge } from "./bridge.js";
import { chosen } from "./chosen.js";
import { all } from "./dom.js";
import { files } from "./files.js";
import { gestures } from "./gestures.js";
import { keys } from "./keys.js";
import { connect } from "./link.js";
import { Messages } from "./messages.js";
import { monitor } from "./monitor.js";
import { plots } from "./plots.js";
import { settings } from "./settings.js";
import { setup } from "./setup.js";
import { status } from "./status.js";
import { transport } from "./transport.js";
import { View } from "./view.js";
import { volume } from "./volume.js";

/** @import { Part, Scene, State } from "./types.js" */

/** Its scene and live parts come with the first frames. */
const state = /** @type {State} */ ({ chosen: { kind: "listener", index: 0 }, editing: false, panel: "response" });
const messages = new Messages(state);

/**
 * A scene waits for the live frame that follows it, so that the two always agree.
 * @type {Scene | undefined}
 */
let nextScene;

const send = connect({
  connection(isConnected) {
    document.body.classList.toggle("offline", !isConnected);
    all("body > header, body > aside, body > main").forEach((part) => (part.inert = !isConnected));
    messages.noteConnection(isConnected);
  },
  scene: (scene) => (nextScene = scene),
  live(live) {
    state.live = live;
    if (nextScene) {
      [state.scene, nextScene] = [nextScene, undefined];
      parts.forEach((part) => part.scene?.());
    }
    if (state.scene) parts.forEach((part) => part.live?.());
  },
  message(message) {
    messages.hear(message);
    // A control whose change was refused goes back.
    nextScene ??= state.scene;
  },
  sent: (message) => messages.noteSent(message),
});

const view = new View(state);
const fader = volume(state, send);

/** @type {Part[]} */
const parts = [
  chosen(state, send),
  fader,
  monitor(state, send),
  bridge(state, send),
  transport(state, send),
  setup(state, send),
  settings(state, send),
  abx(state, send),
  status(state),
  plots(state),
  view,
  messages,
];
gestures(view, state, send);
files(send, messages);
keys(fader.step);
for (const button of all("[data-send]")) {
  const [address, ...words] = (button.dataset.send ?? "").split(" ");
  button.onclick = () => send(address, ...words);
}
