// A clustering's groups: how many, who is in each, and where each is heading.

import { call, path } from "../api.js";
import { announce, button, fill, h } from "../dom.js";
import { latest, problemBox } from "../notices.js";
import { counted, countedSeries, duration, number, percent, prose } from "../words.js";
import { COMPARISONS, likelyRange } from "./kinds/grouping.js";

const FIRST_MEMBERS = 12;
const FIRST_GROUPS = 24;
const ADDED_AT_A_TIME = 200;
/** A move within this share of the forecast's range gets a level arrow. */
const FLAT_SHARE = 0.05;
const RANGE_HELP = "Where a typical member is likely to end up.";

/** Say when a forecast is for. The window is absent from older results. */
function forecastSpan({ horizon, distance: { window = 1 } }, frequency) {
  if (window === 1) return `in ${duration(horizon, frequency)}`;
  return `over ${window === horizon ? "the next " : ""}${duration(window, frequency)}`;
}

function arrowOf({ median, quantiles }, compare) {
  const range = quantiles.length ? quantiles.at(-1).value - quantiles[0].value : 0;
  if (compare === "level" || Math.abs(median) <= FLAT_SHARE * range) return "→";
  return median > 0 ? "↗" : "↘";
}

/** Tell whether most of a group's series have a forecast. In older results, all had one. */
const isMeasured = (forecast, size) => 2 * (forecast.measured ?? size) >= size;

/** Rank a group by its forecast. One that has none ranks lowest. */
function outlookOf({ forecast, ids }) {
  return forecast && isMeasured(forecast, ids.length) ? forecast.median : -Number.MAX_VALUE;
}

/** Show where a group of `size` series is heading. */
function outlook(forecast, size, { result, frequency }) {
  const { median, quantiles, measured, lowest_median, highest_median } = forecast;
  if (!isMeasured(forecast, size))
    return h("p.muted", `No growth can be worked out${measured ? " for most of these" : ""}.`);
  const { write } = COMPARISONS[result.compare];
  const [low, high] = likelyRange(quantiles);
  const arrow = h("span", { "aria-hidden": "true" }, arrowOf(forecast, result.compare), " ");
  const chance = low && percent(high.probability - low.probability);
  return h(
    "div",
    h("p", h("strong.outlook", arrow, write(median)), ` ${forecastSpan(result, frequency)}`),
    measured > 1 && h("p", `Members: ${write(lowest_median)} to ${write(highest_median)}`),
    low &&
      h("p.muted", { title: RANGE_HELP }, `${chance} range: ${write(low.value)} to ${write(high.value)}`),
  );
}

/** Fill a list with its first items, and offer the rest on request. */
function growingList(element, items, firstCount, show) {
  let shownCount = 0;
  const more = button("", () => extend(ADDED_AT_A_TIME).querySelector("button")?.focus(), ".link");
  const last = h("li.more", more);

  /** Add items, and return the first of them. */
  function extend(count) {
    const added = items.slice(shownCount, shownCount + count).map(show);
    shownCount += count;
    last.before(...added);
    more.textContent = `${number(items.length - shownCount)} more`;
    if (shownCount >= items.length) last.remove();
    return added[0];
  }

  element.append(last);
  // "2 more" would take as much room as the two.
  extend(items.length <= firstCount + 2 ? items.length : firstCount);
  return element;
}

function groupCard({ id, title, ids, forecast, stability }, sheet, onOpen) {
  const member = (one) =>
    h("li", h("button.chip", { type: "button", onclick: () => onOpen(one) }, sheet.nameOf(one)));
  return h(
    "li.group",
    { "data-cluster": id },
    h("h3", title, " ", h("span.muted", countedSeries(ids.length))),
    forecast && outlook(forecast, ids.length, sheet),
    typeof stability === "number" &&
      h("p.muted", `Stays together on half of the data: ${percent(stability)}`),
    growingList(h("ul.members"), ids, FIRST_MEMBERS, member),
  );
}

/** List a partition's groups, each with its members' `ids`: the most typical first, where that is known. */
function groupsOf({ k, ids, names, series, forecasts }, result) {
  const members = Map.groupBy(series, ({ cluster }) => cluster);
  const ownClusters = k === result.k ? result.clusters : [];
  return ids.map((id, index) => {
    const { medoid, stability } = ownClusters[index] ?? {};
    const memberIds = (members.get(id) ?? []).map((one) => one.id);
    memberIds.sort((a, b) => (b === medoid) - (a === medoid));
    return { id, title: names[index], forecast: forecasts?.[index], ids: memberIds, stability };
  });
}

/** Return the result's summary, or for another number of groups the part of it that still holds. */
function summaryAt(k, summary, { compared, changes, k: ownK }) {
  if (k !== ownK) return `${counted(k, "group")}${compared ? `, by ${compared}` : ""}.`;
  return changes && !summary.includes(changes.summary) ? `${summary} ${changes.summary}` : summary;
}

/**
 * Make the list of a clustering's groups, and the control of their number, which starts at `firstK`.
 *
 * The element `sentence` is kept true to that number. `onMoved(k)` is called once each k's groups are shown.
 */
export function groups(sheet, firstK, { summary, sentence }, { signal, onOpen, onMoved }) {
  const { job, result } = sheet;
  const tried = [result.k, ...result.scores.map(({ k }) => k)];
  const limits = { min: Math.min(...tried), max: Math.max(...tried), value: firstK };
  const hidden = limits.min === limits.max;
  const slider = h("input", { type: "range", ...limits, hidden, "aria-label": "Fewer or more groups" });
  const box = h("input.short", { type: "number", min: 1, value: firstK, id: "k" });
  const verdict = h("span.muted");
  const outlet = h("div");
  const list = h("div");
  const nextSignal = latest(signal);
  let colors = [];
  let shownK = result.k;
  let groupNames = new Map();

  function paint() {
    for (const group of list.querySelectorAll(".group")) {
      group.style.borderTopColor = colors[group.dataset.cluster] ?? "";
    }
  }

  function goBack() {
    box.focus();
    move(result.k);
  }

  function show(partition) {
    const all = groupsOf(partition, result).sort((a, b) => outlookOf(b) - outlookOf(a));
    groupNames = new Map(all.flatMap(({ title, ids }) => ids.map((id) => [id, title])));
    fill(sentence, prose(summaryAt(partition.k, summary, result)));
    const cards = h("ul.groups", { "aria-label": "Groups", onclick: paint });
    fill(
      list,
      growingList(cards, all, FIRST_GROUPS, (group) => groupCard(group, sheet, onOpen)),
    );
    paint();
    const chosen = result.k_chosen_by ? "best fit" : "as asked";
    fill(verdict, partition.k === result.k ? chosen : button(`Back to ${result.k}`, goBack, ".link"));
  }

  async function move(k) {
    slider.value = box.value = k;
    try {
      const partition = await call(path`v1/clusterings/${job.id}/partitions/${k}`, { signal: nextSignal() });
      shownK = partition.k;
      fill(outlet);
      show(partition);
      announce(counted(partition.k, "group"));
      onMoved(partition.k);
    } catch (error) {
      if (error.name === "AbortError") return;
      // The control never shows one k beside the groups of another.
      if (!list.firstChild && k !== result.k) await move(result.k);
      slider.value = box.value = shownK;
      fill(outlet, problemBox(error));
    }
  }

  slider.addEventListener("input", () => move(slider.value));
  box.addEventListener("change", () => move(box.value || shownK));
  return {
    control: h("div.row.k", h("label", { for: "k" }, "Groups"), box, slider, verdict),
    outlet,
    list,
    ready: move(firstK),
    groupOf: (id) => groupNames.get(id),
    /** Colour the groups as a chart's spec does. */
    takeColors(spec) {
      colors = spec.usermeta?.cluster_colors ?? colors;
      paint();
    },
  };
}
