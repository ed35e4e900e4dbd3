// Dragging an operation with a mouse or a finger, in the table or in the machines' lanes.

import { h } from "../common/dom.js";

const LEAST_TRAVEL = 4;
const EDGE = 36;

let dragging = false;

/** A listener for `touchstart`, without which a finger on a bar would scroll the page. */
export function holdStill(event) {
  if (dragging && event.cancelable) event.preventDefault();
}

/**
 * Follows the pointer from its `first` event, and calls `begin()` once it has moved. `locate(x, y)`
 * gives the place under it as `{machine, position, line}`, where `line` is a box in the window.
 * `judge(place)` gives its `label`, or why it is `refused`. `end()` follows, then `drop(place)` or
 * `click()`.
 */
export function drag(first, { locate, judge, drop, click, begin, end }) {
  const line = h("div.drop-line", { hidden: true });
  const over = new AbortController();
  const on = (type, listener) => addEventListener(type, listener, { signal: over.signal });
  let { clientX: x, clientY: y } = first;
  let began = false;
  let judged;
  dragging = true;

  function show(place) {
    line.hidden = !place;
    if (!place) return;
    if (place.machine !== judged?.machine || place.position !== judged.position) {
      const { label, refused } = judge(place);
      line.classList.toggle("refused", Boolean(refused));
      line.dataset.label = refused ?? label;
      judged = place;
    }
    line.classList.toggle("leftwards", place.line.left > innerWidth / 2);
    for (const [side, pixels] of Object.entries(place.line)) line.style[side] = `${pixels}px`;
  }

  function frame() {
    if (over.signal.aborted) return;
    if (began) show(locate(x, y));
    requestAnimationFrame(frame);
  }

  function stop() {
    dragging = false;
    over.abort();
    line.remove();
    end();
  }

  on("pointermove", (event) => {
    ({ clientX: x, clientY: y } = event);
    if (began || Math.hypot(x - first.clientX, y - first.clientY) <= LEAST_TRAVEL) return;
    began = true;
    begin();
  });
  on("pointerup", () => {
    const place = began && locate(x, y);
    stop();
    if (!began) click?.();
    else if (place) drop(place);
  });
  on("pointercancel", stop);
  on("keydown", (event) => event.key === "Escape" && stop());
  document.querySelector("main").append(line);
  frame();
}

/** How far to scroll in one frame while the pointer is near `low` or `high`, or past them. */
export function edgeScroll(pointer, low, high, edge = EDGE) {
  return (Math.min(pointer - low - edge, 0) + Math.max(pointer - high + edge, 0)) / 3;
}
