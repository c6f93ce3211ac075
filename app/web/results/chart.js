// Draws the service's Vega-Lite specs in the browser, which gives them tooltips and zoom.

import { call, Problem } from "../api.js";
import { isObject } from "../contract.js";
import { fill, h } from "../dom.js";
import { latest, problemBox } from "../notices.js";
import { chartTools } from "./chart-tools.js";

/** The service is asked for a chart between these widths. A narrower one could not be read. */
const LEAST_WIDTH = 300;
const MOST_WIDTH = 1400;
/** A chart is drawn again once its frame has been this much wider for this long, or any narrower. */
const SPARE_WIDTH = 40;
const RESIZE_DELAY_MS = 250;
/** Above this many characters of spec, an element for each mark would make the page slow. */
const LARGE_SPEC = 400_000;
const TOOLTIP_GAP = 12;

const tip = h("dl.tooltip", { hidden: true });
document.body.append(tip);

/** Load the script that draws charts, and return its `embed`. */
export async function loadVega() {
  try {
    await import("../vega.js");
  } catch {
    throw new Problem({ status: 0, detail: "The script that draws charts did not load. Reload the page." });
  }
  return window.vegaEmbed;
}

/** Place a tooltip after the pointer along one axis, or before it where the window has no room. */
function besidePointer(pointer, size, room) {
  const fitsAfter = pointer + size + 2 * TOOLTIP_GAP <= room;
  return `${Math.max(0, fitsAfter ? pointer + TOOLTIP_GAP : pointer - size - TOOLTIP_GAP)}px`;
}

/** Show a tooltip in place of Vega's own, which writes markup and inline styles. */
function tooltip(_handler, event, _item, value) {
  tip.hidden = value === null || value === undefined || value === "";
  if (tip.hidden) return;
  const pairs = isObject(value) ? Object.entries(value) : [["", value]];
  fill(
    tip,
    pairs.map(([name, text]) => [h("dt", name), h("dd", String(text))]),
  );
  tip.style.left = besidePointer(event.clientX, tip.offsetWidth, innerWidth);
  tip.style.top = besidePointer(event.clientY, tip.offsetHeight, innerHeight);
}

/** Draw a spec in an element of its own. Return that, and `finalize`, which frees what Vega holds. */
async function render(spec, isLarge) {
  const embed = await loadVega();
  const element = h("div");
  // `ast` has expressions interpreted, since the page's policy allows no eval.
  const options = {
    ast: true,
    actions: false,
    defaultStyle: false,
    renderer: isLarge ? "canvas" : "svg",
    tooltip,
  };
  const { finalize } = await embed(element, spec, options);
  return { element, finalize };
}

/**
 * Make a chart of `route` that follows the width of its frame.
 *
 * `draw(query)` replaces it; the old one stays until the new one is ready, and `onDrawn` then gets the spec.
 * `fileName` is for saving it, and `dataId` names the data whose unit it shares with other charts.
 */
export function chart({ route, fileName, dataId, signal, onDrawn }) {
  const frame = h("div.chart", { tabindex: 0, role: "figure", "aria-label": "Chart", "aria-busy": "true" });
  const nextSignal = latest(signal);
  let query;
  let drawing;
  let drawnWidth;
  let resizeTimer;
  const width = () => Math.min(Math.max(frame.clientWidth, LEAST_WIDTH), MOST_WIDTH);
  const request = () => ({ ...query, ...tools.read(), width: width() });
  const tools = chartTools({ route, fileName, dataId, signal, request, onChange: redraw });

  function draw(wanted) {
    if (JSON.stringify(wanted) === JSON.stringify(query)) return;
    // A title was written for what is in sight, and would mislead over another series or view.
    if (query) tools.clearTitle();
    query = wanted;
    redraw();
  }

  async function redraw() {
    drawnWidth = undefined;
    if (!frame.clientWidth || !query) return; // It is drawn once it is on the screen.
    const current = nextSignal();
    frame.ariaBusy = "true";
    drawnWidth = width();
    try {
      const spec = await call(route, { query: { ...request(), format: "vega-lite" }, signal: current });
      const text = JSON.stringify(spec);
      const made = await render(spec, text.length > LARGE_SPEC);
      if (current.aborted) return made.finalize();
      replace(made);
      frame.ariaLabel = spec.description ?? "Chart";
      tools.offerZoom(text.includes('"bind":"scales"'));
      onDrawn?.(spec);
    } catch (error) {
      if (!current.aborted) replace({ element: problemBox(error) });
    }
  }

  function replace(next) {
    drawing?.finalize?.();
    drawing = next;
    tip.hidden = true;
    fill(frame, next?.element).ariaBusy = null;
  }

  const observer = new ResizeObserver(() => {
    clearTimeout(resizeTimer);
    if (!frame.clientWidth) return;
    if (!drawnWidth) redraw();
    else if (width() < drawnWidth || width() > drawnWidth + SPARE_WIDTH)
      resizeTimer = setTimeout(redraw, RESIZE_DELAY_MS);
  });
  observer.observe(frame);
  signal.addEventListener("abort", () => {
    observer.disconnect();
    clearTimeout(resizeTimer);
    replace(null);
  });
  return { element: h("div", frame, tools.element), draw };
}
