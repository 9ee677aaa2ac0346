// Dragging, clicking and the keyboard in the room's view, and the tools above it.

import { addressOf, isMovable, positionOf } from "./chosen.js";
import { byId, selectById, set } from "./dom.js";
import { moved } from "./geometry.js";

/** @import { Point, Send, State, Thing } from "./types.js" */
/** @import { View } from "./view.js" */

/** A press that moves less than this many pixels is a click. */
const SLIP = 8;

/** A press on something that cannot move is a click unless it ends further away than this. */
const STRAY = 24;

/** @type {Record<string, Point | undefined>} Ahead, left and up. */
const STEPS = { ArrowUp: [1, 0, 0], ArrowDown: [-1, 0, 0], ArrowLeft: [0, 1, 0], ArrowRight: [0, -1, 0], PageUp: [0, 0, 1], PageDown: [0, 0, -1] };

/**
 * @param {Event} event
 * @returns {Thing | undefined}
 */
function thingAt(event) {
  const mark = /** @type {Element} */ (event.target).closest(".mark");
  const { kind, index } = /** @type {SVGElement | null} */ (mark)?.dataset ?? {};
  return kind ? { kind: /** @type {Thing["kind"]} */ (kind), index: Number(index) } : undefined;
}

/**
 * @param {View} view
 * @param {State} state
 */
function tools(view, state) {
  const { camera } = view;
  selectById("projection").onchange = () => {
    [camera.isPlan, view.hasChosenView] = [selectById("projection").value === "plan", true];
  };
  byId("paths").onclick = () => {
    set(byId("paths"), { "aria-pressed": (view.showsPaths = !view.showsPaths) });
    if (view.showsPaths && state.chosen.kind !== "speaker") state.chosen = { kind: "speaker", index: 0 };
  };
  byId("in").onclick = () => (camera.zoom = Math.min(8, camera.zoom * 1.4));
  byId("out").onclick = () => (camera.zoom = Math.max(0.02, camera.zoom / 1.4));
}

/**
 * @param {View} view
 * @param {State} state
 * @param {Send} send
 */
export function gestures(view, state, send) {
  const { svg, camera } = view;
  tools(view, state);

  const click = (/** @type {Thing} */ thing) => {
    const action = selectById("click").value;
    state.chosen = thing;
    if (thing.kind === "speaker" && !state.editing && (action === "solo" || action === "mute")) {
      send(`${addressOf(thing)}/${action}`, Number(!state.scene.speakers[thing.index][action]));
    }
  };
  const orbit = (/** @type {number} */ yaw, /** @type {number} */ tilt) => {
    if (!camera.isPlan) [camera.yaw, camera.tilt] = [yaw, Math.min(80, Math.max(5, tilt))];
  };

  /**
   * @param {Thing | undefined} thing
   * @returns {((pixels: number[], move: PointerEvent) => void) | undefined} What a drag of it does.
   */
  const dragOf = (thing) => {
    const { yaw, tilt } = camera;
    if (!thing) return ([right, down]) => orbit(yaw - right / 3, tilt + down / 3);
    const start = positionOf(thing, state);
    if (!start || !isMovable(thing, state)) return undefined;
    return ([right, down], move) => {
      const [frame, [x, y]] = [svg.getBoundingClientRect(), camera.pixel(start)];
      state.chosen = thing;
      if (thing.kind === "nose") {
        const seen = camera.pointAt([move.clientX - frame.left, move.clientY - frame.top], start[2]);
        if (seen) send("/listener/yaw", (Math.atan2(seen[1] - start[1], seen[0] - start[0]) * 180) / Math.PI);
        return;
      }
      const place = move.shiftKey ? moved(start, [[0, 0, 1], -down / camera.scale]) : camera.pointAt([x + right, y + down], start[2]);
      if (place) send(`${addressOf(thing)}/position`, ...place);
    };
  };

  svg.onpointerdown = (down) => {
    if (down.button !== 0 || svg.onpointerup || !state.scene) return;
    const thing = thingAt(down);
    const drag = dragOf(thing);
    const travel = (/** @type {PointerEvent} */ event) => [event.clientX - down.clientX, event.clientY - down.clientY];
    let isDragged = false;
    view.isHeld = thing !== undefined;
    svg.setPointerCapture(down.pointerId);
    svg.onpointermove = (move) => {
      if (move.pointerId !== down.pointerId || !drag) return;
      isDragged ||= Math.hypot(...travel(move)) >= SLIP;
      if (isDragged) drag(travel(move), move);
    };
    svg.onpointerup = svg.onpointercancel = (up) => {
      if (up.pointerId !== down.pointerId) return;
      svg.onpointermove = svg.onpointerup = svg.onpointercancel = null;
      view.isHeld = false;
      if (thing && !isDragged && up.type === "pointerup" && Math.hypot(...travel(up)) < STRAY) click(thing);
    };
  };
  // Browsers do not take `touch-action` from the parts of an SVG, and would scroll the page.
  svg.addEventListener("touchstart", (event) => dragOf(thingAt(event)) && thingAt(event) && event.preventDefault(), { passive: false });

  svg.onkeydown = (event) => {
    const [thing, step, fine] = [thingAt(event), STEPS[event.key], event.shiftKey ? 0.2 : 1];
    const isPress = event.key === "Enter" || (event.key === " " && !(/** @type {Element} */ (event.target).matches(".clicked")));
    if (!step && !(thing && isPress)) return;
    event.preventDefault();
    if (!thing) return step && orbit(camera.yaw + 10 * step[1], camera.tilt + 5 * step[0]);
    if (!step) return click(thing);
    state.chosen = thing;
    const [position, [yaw, pitch]] = [positionOf(thing, state), state.live.ypr];
    if (thing.kind === "nose") {
      if (step[1]) send("/listener/yaw", yaw + 5 * fine * step[1]);
      else send("/listener/pitch", pitch + 5 * fine * (step[0] + step[2]));
    } else if (position && isMovable(thing, state)) {
      send(`${addressOf(thing)}/position`, ...moved(position, [step, 0.1 * fine]));
    }
  };
}
