// A run of numbers as a line the size of a word.

const WIDTH = 96;
const HEIGHT = 20;
const MOST_POINTS = 200;

function svg(tag, attributes) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return element;
}

/** Keep the least and the greatest of each stretch, in their order, so that no spike is lost. */
function thinned(values) {
  if (values.length <= MOST_POINTS) return values;
  const size = Math.ceil((2 * values.length) / MOST_POINTS);
  const kept = [];
  for (let start = 0; start < values.length; start += size) {
    const stretch = values.slice(start, start + size).filter((value) => value !== null);
    const ends = [Math.min, Math.max].map((pick) =>
      stretch.length ? stretch.reduce((a, b) => pick(a, b)) : null,
    );
    kept.push(...ends.sort((a, b) => stretch.indexOf(a) - stretch.indexOf(b)));
  }
  return kept;
}

/** Draw numbers as a small line, with a gap for each null. */
export function sparkline(all) {
  const values = thinned(all);
  const present = values.filter((value) => value !== null);
  const least = Math.min(...present);
  const greatest = Math.max(...present);
  const steps = values.map((value, index) => {
    if (value === null) return "";
    const x = 1 + ((WIDTH - 2) * index) / Math.max(values.length - 1, 1);
    const y = greatest > least ? 1 + ((HEIGHT - 2) * (greatest - value)) / (greatest - least) : HEIGHT / 2;
    const startsLine = index === 0 || values[index - 1] === null;
    // "h0" makes a lone value show as a dot.
    return `${startsLine ? "M" : "L"}${x.toFixed(1)} ${y.toFixed(1)}h0`;
  });
  const picture = svg("svg", { class: "sparkline", width: WIDTH, height: HEIGHT, "aria-hidden": "true" });
  picture.append(svg("path", { d: steps.join("") }));
  return picture;
}
