// The tables of what is odd, what signals an event, and which stretches repeat or do not.

import { counted, duration, listed } from "../../words.js";
import { amount, count, itemsOfAll, score } from "./columns.js";

/** So many of the places at which a shape occurs are named in its row. */
const NAMED_OCCURRENCES = 4;

const spanColumns = (when) => [
  { title: "From", value: (row) => when(row.start, row.first) },
  { title: "Until", value: (row) => when(row.end, row.last) },
];

function episodeColumns(when) {
  return [
    ...spanColumns(when),
    { title: "Too high or low", value: (episode) => (episode.direction === "up" ? "↑ high" : "↓ low") },
    amount("At its worst", (episode) => episode.peak.value),
    amount("Expected then", (episode) => episode.peak.expected),
    amount("Difference in all", (episode) => episode.size, "What happened less what was expected, summed."),
    score("Seriousness", (episode) => episode.score, "How many times the usual surprise it is."),
  ];
}

/** List a series' episodes. A result from before there were any has its odd points, each as one. */
function episodesOf(entry) {
  const asEpisode = (peak) => ({
    first: peak.position,
    last: peak.position,
    start: peak.time,
    end: peak.time,
    direction: peak.value > peak.expected ? "up" : "down",
    size: peak.value - peak.expected,
    score: peak.score,
    peak,
  });
  return entry.episodes ?? entry.anomalies.map(asEpisode);
}

const bySeriousness = (episodes) => episodes.toSorted((a, b) => b.score - a.score);

export const anomalies = {
  ofAll({ entries, seriesColumn, when }) {
    const rows = bySeriousness(itemsOfAll(entries, episodesOf));
    const columns = [seriesColumn(), ...episodeColumns(when)];
    return [
      { title: "Everything odd, the most serious first", columns, rows, empty: "Nothing odd was found." },
    ];
  },

  ofOne(entry, { when }) {
    const rows = bySeriousness(episodesOf(entry));
    return [{ title: "What is odd in it", columns: episodeColumns(when), rows, empty: "Nothing." }];
  },
};

export const events = {
  summary({ result }) {
    const found = result.events.filter((event) => event.detected).length;
    const raised = `The alarm was raised ${counted(result.detections.length, "time")}.`;
    return result.events.length
      ? `${raised} It caught ${found} of your ${counted(result.events.length, "event")}.`
      : raised;
  },

  overall({ result, when }) {
    const strength = score("Strength of the alarm", (row) => row.score);
    const known = [
      { title: "When", value: (event) => when(event.time, event.position) },
      { title: "Caught", value: (event) => event.detected },
      strength,
    ];
    const alarms = [
      ...spanColumns(when),
      { title: "One of your events", value: (alarm) => alarm.labeled },
      strength,
    ];
    return [
      result.events.length > 0 && { title: "Your events", columns: known, rows: result.events },
      { title: "When the alarm was raised", columns: alarms, rows: result.detections, empty: "Never." },
    ];
  },

  ofAll({ entries, seriesColumn }) {
    const help = "In multiples of its usual surprise.";
    const columns = [
      seriesColumn(),
      score("Weight in the alarm", (entry) => entry.weight),
      score("How far off at your events", (entry) => entry.event_mean, help),
      score("How far off at any time", (entry) => entry.overall_mean, help),
    ];
    const rows = entries.toSorted((a, b) => b.weight - a.weight);
    return [{ title: "The series, the most telling first", columns, rows }];
  },
};

function discordColumns({ result, frequency, when }) {
  return [
    { title: "Starts", value: (discord) => when(discord.time, discord.position) },
    { title: "Lasts", value: () => duration(result.window, frequency) },
    score("How unusual", (discord) => discord.distance, "Its distance to the most similar stretch."),
  ];
}

export const discords = {
  ofAll(sheet) {
    const rows = itemsOfAll(sheet.entries, (entry) => entry.discords).sort((a, b) => b.distance - a.distance);
    const columns = [sheet.seriesColumn(), ...discordColumns(sheet)];
    return [{ title: "All stretches, the most unusual first", columns, rows, empty: "None was found." }];
  },
  ofOne: (entry, sheet) => [
    {
      title: "Its most unusual stretches",
      columns: discordColumns(sheet),
      rows: entry.discords,
      empty: "None.",
    },
  ],
};

/** List the repeated shapes of a series or of a whole result, by whichever method they were found. */
const shapesOf = (holder) => holder.motifs ?? holder.patterns;

function shapeColumns({ frequency, when, nameOf }, namesSeries) {
  const length = (shape) => shape.window ?? shape.resolution * shape.word.length;
  const place = ({ series_id, time, position }) =>
    (namesSeries ? `${nameOf(series_id)}: ` : "") + when(time, position);
  function places({ occurrences }) {
    const rest = occurrences.length - NAMED_OCCURRENCES;
    return listed([
      ...occurrences.slice(0, NAMED_OCCURRENCES).map(place),
      ...(rest > 0 ? [`${rest} more`] : []),
    ]);
  }
  return [
    { title: "Lasts", value: (shape) => duration(length(shape), frequency) },
    count("Times listed", (shape) => shape.occurrences.length),
    { title: "Starts", value: places },
  ];
}

const NO_SHAPE = "No shape repeats.";

export const motifs = {
  overall(sheet) {
    const rows = shapesOf(sheet.result);
    return [
      rows && {
        title: "Shapes that the series share",
        columns: shapeColumns(sheet, true),
        rows,
        empty: NO_SHAPE,
      },
    ];
  },

  ofAll(sheet) {
    const columns = [sheet.seriesColumn(), ...shapeColumns(sheet)];
    const rows = itemsOfAll(sheet.entries, shapesOf);
    return [
      !shapesOf(sheet.result) && { title: "The shapes of every series", columns, rows, empty: NO_SHAPE },
    ];
  },

  ofOne(entry, sheet) {
    const rows = shapesOf(entry);
    return [
      rows && { title: "Its shapes, the best first", columns: shapeColumns(sheet), rows, empty: NO_SHAPE },
    ];
  },
};
