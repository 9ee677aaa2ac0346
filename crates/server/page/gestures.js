// Dragging, clicking and the keyboard in a view.

/** @import { Message, Point } from "./types.js" */
/** @import { State, Thing, View } from "./view.js" */

/** A press that moves less than this many pixels is a click. */
const SLIP = 4;

/** @type {Record<string, number[] | undefined>} */
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

/**
 * @param {Thing} thing
 * @returns {string} The address of a speaker, an object or the listener.
 */
export function addressOf({ kind, index }) {
  return kind === "speaker" || kind === "object" ? `/${kind}/${index + 1}` : "/listener";
}

/**
 * @param {Thing} thing
 * @param {State} state
 * @returns {Point | undefined}
 */
export function positionOf({ kind, index }, { scene, live }) {
  if (kind === "speaker") return scene.speakers[index]?.position;
  return kind === "object" ? (live.objects[index]?.position ?? undefined) : live.position;
}

/**
 * @param {Thing} thing
 * @param {State} state
 * @returns {boolean} False for a bed, and for an object that a file moves.
 */
export function isMovable({ kind, index }, { live }) {
  return kind !== "object" || live.objects[index]?.movable;
}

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
 * @param {(...message: Message) => void} send
 * @param {(thing: Thing, clicked: boolean) => void} choose
 */
export function listen(view, state, send, choose) {
  const svg = /** @type {SVGElement} */ (view.svg);
  const [angle, axis] = view.isPlan ? ["/listener/yaw", 0] : ["/listener/pitch", 1];

  svg.onpointerdown = (down) => {
    const thing = thingAt(down);
    const start = thing && positionOf(thing, state);
    if (!thing || !start || down.button !== 0 || view.held) return;
    let dragged = false;
    view.held = true;
    svg.setPointerCapture(down.pointerId);
    svg.onpointermove = (move) => {
      if (move.pointerId !== down.pointerId) return;
      const pixels = [move.clientX - down.clientX, move.clientY - down.clientY];
      if (!isMovable(thing, state) || (!dragged && Math.hypot(...pixels) < SLIP)) return;
      if (!dragged) choose(thing, false);
      dragged = true;
      if (thing.kind !== "nose") return send(`${addressOf(thing)}/position`, ...view.moved(start, pixels));
      const [frame, [x, y]] = [svg.getBoundingClientRect(), view.pixel(start)];
      const [right, below] = [move.clientX - frame.left - x, move.clientY - frame.top - y];
      const radians = view.isPlan ? Math.atan2(-right, -below) : Math.atan2(-below, Math.abs(right));
      send(angle, (radians * 180) / Math.PI);
    };
    svg.onpointerup = svg.onpointercancel = (up) => {
      if (up.pointerId !== down.pointerId) return;
      svg.onpointermove = svg.onpointerup = svg.onpointercancel = null;
      view.held = false;
      if (!dragged && up.type === "pointerup") choose(thing, true);
    };
  };
  // Browsers do not take `touch-action` from the parts of an SVG, and would scroll the page.
  svg.addEventListener("touchstart", (event) => thingAt(event) && event.preventDefault(), { passive: false });

  svg.onkeydown = (event) => {
    const [thing, arrow] = [thingAt(event), ARROWS[event.key]];
    const position = thing && positionOf(thing, state);
    if (!thing || !position || !(arrow || event.key === "Enter" || event.key === " ")) return;
    event.preventDefault();
    choose(thing, !arrow);
    const fine = event.shiftKey ? 0.2 : 1;
    if (arrow && thing.kind === "nose") {
      send(angle, state.live.ypr[axis] - 5 * fine * (arrow[0] + arrow[1]));
    } else if (arrow && isMovable(thing, state)) {
      send(`${addressOf(thing)}/position`, ...view.moved(position, arrow.map((way) => way * 0.1 * fine * view.scale)));
    }
  };
}
