// Moving an order by its handle: with a mouse, a finger or the keyboard.

import { h } from "../common/dom.js";

const STEPS = {
  ArrowUp: -1,
  ArrowDown: 1,
  PageUp: -10,
  PageDown: 10,
  Home: Number.NEGATIVE_INFINITY,
  End: Number.POSITIVE_INFINITY,
};
const EDGE = 36;

/** `rowOf(element)` gives the order at an element; `move(id, position)` moves it. */
export function enableMoving({ scroller, head, body, rowHeight, rowOf, move }) {
  body.addEventListener("keydown", (event) => {
    if (!(event.key in STEPS && event.target.matches(".handle"))) return;
    event.preventDefault();
    const row = rowOf(event.target);
    move(row.id, row.position + STEPS[event.key]);
  });

  body.addEventListener("pointerdown", (event) => {
    if (event.button === 0 && event.target.closest(".handle")) drag(event);
  });

  function drag(first) {
    const row = rowOf(first.target);
    const line = h("div.drop-line", { hidden: true });
    const over = new AbortController();
    const on = (type, listener) => addEventListener(type, listener, { signal: over.signal });
    let y = first.clientY;
    let began = false;

    function target() {
      const gap = Math.round((y - body.getBoundingClientRect().top) / rowHeight());
      const kept = Math.max(0, Math.min(gap, Math.round(body.offsetHeight / rowHeight())));
      return { gap: kept, position: kept > row.position ? kept - 1 : kept };
    }

    function frame() {
      if (over.signal.aborted) return;
      if (began) {
        const top = head.getBoundingClientRect().bottom + EDGE;
        const bottom = Math.min(scroller.getBoundingClientRect().bottom, innerHeight) - EDGE;
        scroller.scrollTop += (Math.min(y - top, 0) + Math.max(y - bottom, 0)) / 3;
        const { gap, position } = target();
        line.hidden = false;
        line.style.top = `${head.offsetHeight + gap * rowHeight() - 2}px`;
        line.dataset.label = `${row.id} to place ${position + 1}`;
      }
      requestAnimationFrame(frame);
    }

    function end() {
      over.abort();
      line.remove();
    }

    on("pointermove", (event) => {
      y = event.clientY;
      began ||= Math.abs(y - first.clientY) > 4;
    });
    on("pointerup", () => {
      end();
      if (began) move(row.id, target().position);
    });
    on("pointercancel", end);
    on("keydown", (event) => event.key === "Escape" && end());
    first.target.closest(".handle").focus({ preventScroll: true });
    scroller.append(line);
    frame();
  }
}
