// The connection to the daemon, which comes back by itself.

/** @import { Live, Message, Scene, Send } from "./types.js" */

/**
 * @typedef {object} Listener
 * @property {(connected: boolean) => void} connection
 * @property {(scene: Scene) => void} scene
 * @property {(live: Live) => void} live
 * @property {(message: Message) => void} message An answer or an error.
 * @property {(message: Message) => void} sent
 */

const RETRY_MS = 500;

/**
 * @param {Listener} listener
 * @returns {Send} What sends a message.
 */
export function connect(listener) {
  /** @type {WebSocket} */
  let socket;
  const open = () => {
    socket = new WebSocket(`ws://${location.host}/`);
    socket.onopen = () => socket.send(JSON.stringify({ COMMAND: "PAGE" }));
    socket.onmessage = (event) => {
      const { scene, live, message } = JSON.parse(event.data);
      if (scene) listener.connection(true);
      if (scene) listener.scene(scene);
      if (live) listener.live(live);
      if (message) listener.message(message);
    };
    socket.onclose = () => {
      listener.connection(false);
      setTimeout(open, RETRY_MS);
    };
  };
  open();
  return (...message) => {
    if (socket.readyState !== WebSocket.OPEN) return;
    listener.sent(message);
    socket.send(JSON.stringify({ COMMAND: "SEND", DATA: message }));
  };
}
