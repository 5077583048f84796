/** What the mouse, fingers and keys mean on the plot. A place is a share of the plot's width, from 0 to 1. */

const SHORTEST_DRAG = 3; /* pixels */
const WHEEL_PIXELS = 200; /* for a zoom by the factor e */
const PIXELS_IN_LINE = 30;

/** @type {Record<string, [scale: number, shift: number]>} */
export const STEPS = { "+": [1 / 3, 0], "=": [1 / 3, 0], "-": [3, 0], ArrowLeft: [1, -1 / 2], ArrowRight: [1, 1 / 2], 0: [Infinity, 0] };

/**
 * @typedef {object} Actions
 * @property {(left: number, right: number) => void} preview shows a drag that is under way, or none if both are 0
 * @property {(left: number, right: number) => void} select
 * @property {(scale: number, place: number, shift: number) => void} move scales the view round a place, then shifts it
 */

/**
 * One pointer selects, or zooms with Shift held. Two fingers zoom and move the view.
 * @param {HTMLElement} area
 * @param {(event: MouseEvent) => number} placeOf
 * @param {Actions} actions
 */
function watchPointers(area, placeOf, { preview, select, move }) {
  /** @type {Map<number, number>} the place of each pointer that is down */
  const places = new Map();
  /** @type {number | null} where the drag began, unless a second finger has made it a pinch */
  let origin = null;
  /** @param {number} place */
  const dragTo = (place) => [Math.min(origin ?? place, place), Math.max(origin ?? place, place)];
  area.onpointerdown = (event) => {
    if (event.button !== 0) return;
    area.setPointerCapture(event.pointerId);
    places.set(event.pointerId, placeOf(event));
    origin = places.size === 1 ? placeOf(event) : null;
    preview(0, 0);
  };
  area.onpointermove = (event) => {
    const [before, now] = [places.get(event.pointerId), placeOf(event)];
    if (before === undefined) return;
    places.set(event.pointerId, now);
    const [, other] = [...places].find(([id]) => id !== event.pointerId) ?? [];
    const [left, right] = dragTo(now);
    if (origin !== null) preview(left, right);
    else if (other !== undefined && (before - other) * (now - other) > 0) move((before - other) / (now - other), other, 0);
  };
  area.onpointerup = area.onpointercancel = (event) => {
    const [left, right] = dragTo(placeOf(event));
    places.delete(event.pointerId);
    origin = null;
    preview(0, 0);
    if (event.type === "pointercancel" || (right - left) * area.clientWidth < SHORTEST_DRAG) return;
    if (event.shiftKey) move(right - left, 0, left);
    else select(left, right);
  };
}

/**
 * @param {HTMLElement} area where the values are drawn
 * @param {HTMLElement} box that takes the focus
 * @param {Actions} actions
 */
export function watchGestures(area, box, actions) {
  /** @param {MouseEvent} event */
  const placeOf = (event) => {
    const { left, width } = area.getBoundingClientRect();
    return Math.min(Math.max((event.clientX - left) / width, 0), 1);
  };
  watchPointers(area, placeOf, actions);
  /* The wheel alone scrolls the page. A pinch on a touchpad comes as the wheel with Ctrl. */
  area.addEventListener("wheel", (event) => {
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    actions.move(Math.exp((event.deltaY * (event.deltaMode ? PIXELS_IN_LINE : 1)) / WHEEL_PIXELS), placeOf(event), 0);
  }, { passive: false });
  box.onkeydown = (event) => {
    if (!Object.hasOwn(STEPS, event.key) || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    const [scale, shift] = STEPS[event.key];
    actions.move(scale, 1 / 2, shift);
  };
}
