// The tables of the kinds that take each series apart: what it is like, its parts, its turns and its outline.

import { h } from "../../dom.js";
import { datasetLink } from "../../links.js";
import { countedSeries, duration, signed, stepName } from "../../words.js";
import { amount, count, itemsOfAll, positionsIn, seasonWords, share, timeColumn } from "./columns.js";

const STRENGTH_HELP = "From 0%, lost in the noise, to 100%, perfectly clear.";

function patternColumns(frequency) {
  const strongest = ({ seasonal }) =>
    seasonal?.length ? Math.max(...seasonal.map((one) => one.strength)) : null;
  const periods = ({ seasonal }) => seasonal?.map((one) => one.period);
  return [
    share("How clear the trend is", (entry) => entry.trend_strength, STRENGTH_HELP),
    { title: "Season", value: (entry) => seasonWords(periods(entry), frequency) },
    share("How clear the season is", strongest, STRENGTH_HELP),
  ];
}

function descriptionColumns(frequency) {
  return [
    count("Values", (entry) => entry.observation_count),
    count("Missing", (entry) => entry.missing_count),
    amount("Average", (entry) => entry.mean),
    amount("Lowest", (entry) => entry.minimum),
    amount("Middle", (entry) => entry.median, "Half of the values lie below it."),
    amount("Highest", (entry) => entry.maximum),
    ...patternColumns(frequency),
  ];
}

export const descriptions = {
  ofAll: ({ entries, frequency, seriesColumn }) => [
    { title: "Every series", columns: [seriesColumn(), ...descriptionColumns(frequency)], rows: entries },
  ],
  ofOne: (entry, { frequency }) => [
    { title: "In figures", columns: descriptionColumns(frequency), rows: [entry] },
  ],
};

const isPresent = (value) => value !== null;

export const decompositions = {
  ofAll({ entries, frequency, seriesColumn }) {
    const columns = [
      seriesColumn(),
      amount("Trend at the start", (entry) => entry.trend.find(isPresent)),
      amount("Trend at the end", (entry) => entry.trend.findLast(isPresent)),
      ...patternColumns(frequency),
    ];
    return [{ title: "Every series", columns, rows: entries }];
  },

  ofOne(entry, sheet) {
    const isAdded = sheet.result.type === "additive";
    const part = (title, values) => ({ title, value: (position) => values[position], isAmount: isAdded });
    const columns = [
      timeColumn(entry, sheet),
      amount("Value", (position) => entry.values[position]),
      amount("Trend", (position) => entry.trend[position]),
      ...entry.seasonal.map((one) => part(`Season of ${duration(one.period, sheet.frequency)}`, one.values)),
      part("The rest", entry.remainder),
      entry.seasonal.length > 0 && amount("Value without the season", (position) => entry.adjusted[position]),
    ];
    const about = `The trend, the season and the rest ${isAdded ? "add up" : "multiply"} to the value.`;
    return [{ title: "Its parts, latest first", about, columns, rows: positionsIn(entry.values).reverse() }];
  },
};

function segmentColumns({ frequency, when }) {
  const fitAt = (segment, position) => segment.intercept + segment.slope * position;
  return [
    { title: "From", value: (segment) => when(segment.start, segment.first) },
    { title: "Until", value: (segment) => when(segment.end, segment.last) },
    amount("Starts at", (segment) => fitAt(segment, segment.first)),
    amount("Ends at", (segment) => fitAt(segment, segment.last)),
    { title: `Change each ${stepName(frequency)}`, value: (segment) => segment.slope, format: signed },
  ];
}

export const segmentations = {
  ofAll(sheet) {
    const rows = itemsOfAll(sheet.entries, (entry) => [{ ...entry.segments.at(-1), turns: entry.k - 1 }]);
    const columns = [
      sheet.seriesColumn(),
      count("Changes of trend", (row) => row.turns),
      ...segmentColumns(sheet),
    ];
    return [{ title: "The latest stretch of every series", columns, rows }];
  },
  ofOne: (entry, sheet) => [{ title: "Its stretches", columns: segmentColumns(sheet), rows: entry.segments }],
};

export const representations = {
  ofAll({ entries, seriesColumn }) {
    const columns = [
      seriesColumn(),
      count("Numbers kept", (entry) => (entry.coefficients ?? entry.means ?? entry.word)?.length),
      share("Share of the movement kept", (entry) => entry.energy_kept),
      amount("Typical gap to the original", (entry) => entry.rmse),
      entries[0].word && { title: "As letters, a the lowest", value: (entry) => entry.word },
    ];
    return [{ title: "Every series", columns, rows: entries }];
  },

  ofOne(entry, sheet) {
    if (!entry.reconstruction) return [];
    const columns = [
      timeColumn(entry, sheet),
      amount("Outline", (position) => entry.reconstruction[position]),
    ];
    return [
      {
        title: "The numbers of its outline",
        isFolded: true,
        columns,
        rows: positionsIn(entry.reconstruction),
      },
    ];
  },
};

export const transforms = {
  summary: ({ result }) => `The new dataset has ${countedSeries(result.dataset.series_count)}.`,

  nextStep({ job }) {
    const link = h("a.button.primary", { href: datasetLink(job.result.dataset.id) }, "Open the new dataset");
    return h("div.row", link, h("span.muted", "Ask any question of it there, or download it."));
  },

  ofAll({ entries, seriesColumn }) {
    const columns = [
      seriesColumn(),
      count("Length", (entry) => entry.length),
      count("Still missing", (entry) => entry.missing_count),
    ];
    return [{ title: "Every series", columns, rows: entries }];
  },

  ofOne(entry, sheet) {
    if (!entry.values) return [];
    const columns = [timeColumn(entry, sheet), amount("New value", (position) => entry.values[position])];
    return [{ title: "Its new values", columns, rows: positionsIn(entry.values) }];
  },
};
