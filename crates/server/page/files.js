// Files that are dropped on the page or picked from it. The daemon keeps each and says what it is,
// and it is then loaded as that.

import { all, inputById } from "./dom.js";

/** @import { Messages } from "./messages.js" */
/** @import { Entry, FileKind, Send } from "./types.js" */

/** The daemon's limit, known here so that a larger file is refused before it is sent. */
const LIMIT_MIB = 512;

/** @type {Record<FileKind, [string, string]>} The address that loads each kind, and its name. */
const KINDS = {
  mix: ["/transport/load", "a mix"],
  layout: ["/layout/load", "a layout"],
  room: ["/room/load", "a measured room"],
  hrtf: ["/hrtf/load", "an HRTF set"],
  headphone_eq: ["/output/headphone_eq", "a headphone correction"],
  headphone_response: ["/output/headphone_response", "a headphone measurement"],
};

/**
 * @param {File} file
 * @returns {Promise<Entry>}
 */
async function upload(file) {
  if (file.size > LIMIT_MIB * 2 ** 20) {
    throw new Error(`${file.name} is larger than the limit of ${LIMIT_MIB} MiB for an upload; start earfield with --allow and its folder`);
  }
  const answer = await fetch(`/page/upload?name=${encodeURIComponent(file.name)}`, { method: "POST", body: file }).catch(() => {
    throw new Error(`${file.name} could not be sent; a folder cannot be dropped, but --allow can name it`);
  });
  if (!answer.ok) throw new Error(await answer.text());
  return answer.json();
}

/**
 * @param {Send} send
 * @param {Messages} messages
 */
export function files(send, messages) {
  const take = async (/** @type {File[]} */ given) => {
    const refusals = [];
    for (const file of given) {
      messages.say(`Sending ${file.name}…`, "note");
      try {
        const { path, kind } = await upload(file);
        send(KINDS[kind][0], path);
        messages.say(`Kept ${path} as ${KINDS[kind][1]}`, "note");
      } catch (error) {
        refusals.push(/** @type {Error} */ (error).message);
      }
    }
    if (refusals.length) messages.say(refusals.join(". "), "error");
  };
  const picker = inputById("picker");
  all(".add-file").forEach((button) => (button.onclick = () => picker.click()));
  picker.onchange = () => {
    take([...(picker.files ?? [])]);
    picker.value = "";
  };
  const showTarget = (/** @type {boolean} */ isOver) => document.body.classList.toggle("dropping", isOver);
  addEventListener("dragover", (event) => {
    if (!event.dataTransfer?.types.includes("Files")) return;
    event.preventDefault();
    showTarget(true);
  });
  addEventListener("dragleave", (event) => event.relatedTarget || showTarget(false));
  addEventListener("drop", (event) => {
    showTarget(false);
    if (!event.dataTransfer?.files.length) return;
    event.preventDefault();
    take([...event.dataTransfer.files]);
  });
}
