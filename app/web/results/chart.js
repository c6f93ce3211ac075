// Draws the service's Vega-Lite specs in the browser, which gives them tooltips.

import { call, download, Problem } from "../api.js";
import { isObject } from "../contract.js";
import { fill, h } from "../dom.js";
import { action, latest, problemBox } from "../notices.js";

/** Narrower than this a chart cannot be read, so it scrolls instead. */
const LEAST_WIDTH = 300;
const MOST_WIDTH = 1400;
/** Above this many characters of spec, an element for each mark would make the page slow. */
const LARGE_SPEC = 400_000;

const tip = h("dl.tooltip", { hidden: true });
document.body.append(tip);

export async function loadVega() {
  try {
    await import("../vega.js");
  } catch {
    throw new Problem({ status: 0, detail: "The script that draws charts did not load. Reload the page." });
  }
  return window.vegaEmbed;
}

/** In place of Vega's own, which writes markup and inline styles. */
function tooltip(_handler, event, _item, value) {
  tip.hidden = value === null || value === undefined || value === "";
  if (tip.hidden) return;
  const pairs = isObject(value) ? Object.entries(value) : [["", value]];
  fill(
    tip,
    pairs.map(([name, text]) => [h("dt", name), h("dd", String(text))]),
  );
  const beside = (at, size, room) => `${Math.max(0, at + size + 28 > room ? at - size - 12 : at + 12)}px`;
  tip.style.left = beside(event.clientX, tip.offsetWidth, innerWidth);
  tip.style.top = beside(event.clientY, tip.offsetHeight, innerHeight);
}

/** A chart of `route`. `draw(query)` replaces it; the old one stays until the new one is ready. */
export function chart(route, fileName, signal, onDrawn) {
  const frame = h("div.chart", { tabindex: 0, role: "figure", "aria-label": "Chart", "aria-busy": "true" });
  const outlet = h("div");
  const nextSignal = latest(signal);
  let query, drawing, drawnWidth;
  const width = () => Math.min(Math.max(frame.clientWidth, LEAST_WIDTH), MOST_WIDTH);

  async function draw(wanted) {
    query = wanted;
    if (!frame.clientWidth) return; // It is drawn once it is on the screen.
    const current = nextSignal();
    frame.ariaBusy = "true";
    drawnWidth = width();
    try {
      const request = { query: { ...query, format: "vega-lite", width: drawnWidth }, signal: current };
      const [spec, embed] = await Promise.all([call(route, request), loadVega()]);
      current.throwIfAborted();
      const renderer = JSON.stringify(spec).length > LARGE_SPEC ? "canvas" : "svg";
      const holder = h("div");
      // `ast` has expressions interpreted, since the page's policy allows no eval.
      const made = await embed(holder, spec, {
        ast: true,
        actions: false,
        defaultStyle: false,
        renderer,
        tooltip,
      });
      if (current.aborted) return made.finalize();
      replace(made, holder);
      frame.ariaLabel = spec.description ?? "Chart";
      onDrawn?.(spec);
    } catch (error) {
      if (!current.aborted) replace(null, problemBox(error));
    }
  }

  function replace(made, content) {
    drawing?.finalize();
    drawing = made;
    tip.hidden = true;
    fill(frame, content).ariaBusy = null;
  }

  let timer;
  const observer = new ResizeObserver(() => {
    clearTimeout(timer);
    const isStale = !drawnWidth || Math.abs(width() - drawnWidth) > 40;
    if (query && isStale) timer = setTimeout(() => draw(query), drawnWidth ? 250 : 0);
  });
  observer.observe(frame);
  signal.addEventListener("abort", () => {
    observer.disconnect();
    replace(null);
  });

  const save = (format) => () => download(route, { ...query, format }, `${fileName}.${format}`);
  const saves = ["svg", "png"].map((format) => action(format.toUpperCase(), outlet, save(format), ".link"));
  return {
    element: h("div", frame, h("div.row.saves", h("span.muted", "Save the chart as"), saves), outlet),
    draw,
  };
}
