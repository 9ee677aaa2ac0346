// The side panel's tabs, the lock of the rig, and undoing and saving.

import { all, byId, changeTest, element, enable, set, write } from "./dom.js";

/** @import { Part, Room, Send, State } from "./types.js" */

/** @param {Room} room */
function showDecay({ decay }) {
  const longest = Math.max(0.1, ...decay.map(([, seconds]) => seconds));
  const band = (/** @type {[number, number]} */ [hz, seconds]) => {
    const bar = element("i", {});
    bar.style.height = `${(28 * seconds) / longest}px`;
    return element("div", {}, `${seconds.toFixed(2)} s`, bar, element("small", {}, hz < 1000 ? `${hz}` : `${hz / 1000}k`));
  };
  byId("decay").replaceChildren(...decay.map(band));
}

/**
 * @param {State} state
 * @param {Send} send
 * @returns {Part}
 */
export function setup(state, send) {
  const [tabs, hasNewDecay] = [all("[role=tab]"), changeTest()];
  const show = (/** @type {string} */ panel, isEditing = false) => {
    [state.panel, state.editing] = [panel, isEditing];
    for (const tab of tabs) {
      const own = tab.dataset.panel ?? "";
      set(tab, { id: `${own}-tab`, "aria-controls": own, "aria-selected": own === panel, tabindex: own === panel ? 0 : -1 });
      set(byId(own), { "aria-labelledby": tab.id, tabindex: 0 });
      byId(own).hidden = own !== panel;
    }
    set(byId("edit"), { "aria-pressed": isEditing });
    byId("stage").classList.toggle("editing", isEditing);
    byId("locked").style.visibility = isEditing ? "hidden" : "";
    enable(byId("rig-fields"), isEditing);
    enable(byId("click"), !isEditing);
  };
  tabs.forEach((tab, index) => {
    tab.onclick = () => {
      // Leaving the rig's panel locks the rig again.
      show(tab.dataset.panel ?? "", state.editing && tab.dataset.panel === "rig");
      byId("side").scrollIntoView({ block: "nearest" });
    };
    tab.onkeydown = ({ key }) => {
      const next = tabs.at({ ArrowLeft: index - 1, ArrowRight: (index + 1) % tabs.length, Home: 0, End: -1 }[key] ?? tabs.length);
      next?.focus();
      next?.click();
    };
  });
  byId("edit").onclick = () => show("rig", !state.editing);
  show(state.panel);

  const form = /** @type {HTMLFormElement} */ (byId("add"));
  form.onsubmit = (event) => {
    event.preventDefault();
    const value = (/** @type {string} */ name) => String(new FormData(form).get(name));
    send(value("by"), value("name"), ...["a", "b", "c"].map((name) => Number(value(name))));
  };

  const scene = () => {
    const { room, has_config, has_unsaved_scene, has_unsaved_profile, can_undo, can_redo } = state.scene;
    write(byId("unsaved"), has_unsaved_scene ? "● Unsaved changes" : "");
    byId("save").hidden = !has_config;
    byId(has_config ? "save" : "download").classList.toggle("due", has_unsaved_scene);
    enable(byId("undo"), can_undo);
    enable(byId("redo"), can_redo);
    for (const button of all(".save-profile")) {
      button.classList.toggle("due", has_unsaved_profile);
      button.title = `Remember the HRTF, headphone EQ, tracker and volume for every start${has_unsaved_profile ? ". They have changed." : ""}`;
    }
    enable(byId("realign"), !room.measured);
    [byId("is-measured").hidden, byId("decay").hidden, byId("has-brirs").hidden] = [!room.measured, Boolean(room.measured), !room.has_brirs];
    if (hasNewDecay(room.decay)) showDecay(room);
  };
  return { scene };
}
