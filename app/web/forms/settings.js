// The few settings that stand at the front of a question, in plain words: "Look ahead [12] months".
//
// A setting is a field (see fields.js) with two more members. `path` says where its value goes in the spec,
// and the optional `appliesTo(spec)` tells whether it makes sense beside the further options that are set.
// Its `read()` may return a promise.

import { call, path as route } from "../api.js";
import { resolve } from "../contract.js";
import { countries, countryName } from "../countries.js";
import { h, newId } from "../dom.js";
import { modelName } from "../questions.js";
import { countedSeries, stepName, stepOf } from "../words.js";
import { labelled } from "./fields.js";
import { input } from "./inputs.js";

/** How far a planner usually looks ahead, by the unit of the data's step. */
const USUAL_HORIZONS = { year: 5, quarter: 4, month: 12, week: 13, day: 28, weekday: 20, hour: 24 };
const CONTESTANTS = ["auto", "ensemble", "ets", "arima", "theta", "seasonal_naive"];
/** A backtest of more series than this takes minutes, so it starts with a sample: some runs of neighbours. */
const MOST_TESTED_SERIES = 300;
const SAMPLE_RUNS = 20;
const RUN_LENGTH = 10;

/** Return the mean number of points in a dataset's series. */
export function typicalLength({ observation_count, missing_count, series_count }) {
  return (observation_count + missing_count) / series_count;
}

/** Suggest a horizon that the history can bear, or none for an unusual step, where the service chooses. */
function usualHorizon(dataset, kind) {
  const { count, unit } = stepOf(dataset.frequency);
  if (count > 1 || !USUAL_HORIZONS[unit]) return undefined;
  // A backtest takes its horizon out of the history, and must leave enough to learn from.
  const longest = Math.floor(typicalLength(dataset) / (kind.name === "backtests" ? 4 : 2));
  return Math.max(1, Math.min(USUAL_HORIZONS[unit], longest));
}

/** Name the data's steps, to follow a number: "months", or "steps of 15 minutes". */
function stepsName(frequency) {
  const { count, unit } = stepOf(frequency);
  return count === 1 ? `${unit}s` : `steps of ${stepName(frequency)}`;
}

/** Make a box for a count, on one line with its label and its unit. Left empty, the service chooses. */
function countBox(title, unit, initial) {
  const { control, read } = input({ type: "integer" }, initial);
  Object.assign(control, { placeholder: "auto", inputMode: "numeric", className: "short" });
  const field = labelled(title, control);
  if (unit) control.after(h("span", unit));
  return { ...field, read };
}

/** Make a menu of `[value, text]`, in which an empty value leaves the setting out. */
function menu(title, choices, initial) {
  const options = choices.map(([value, text]) => h("option", { value, selected: value === initial }, text));
  const control = h("select", options);
  return { ...labelled(title, control), read: () => control.value || undefined };
}

/** Make radio buttons or check boxes of `{value, text, help, checked}`. `chosen()` lists those checked. */
function choiceGroup(title, type, choices) {
  const name = newId();
  const boxes = choices.map(({ value, checked }) => h("input", { type, name, value, checked }));
  const labels = choices.map(({ text, help }, index) =>
    h("label.option", boxes[index], h("span", text, help && h("small.muted", help))),
  );
  const fault = h("p.fault");
  const element = h(`fieldset.${type}`, h("legend", title), h("div.option-list", labels), fault);
  const chosen = () => boxes.filter((box) => box.checked).map((box) => box.value);
  return { element, control: boxes[0], fault, chosen };
}

const isPlainModel = (model, names) => Object.keys(model).length === 1 && names.includes(model.name);

// Each function below makes one setting from `{dataset, kind, variables, signal, isNew}` and its earlier
// value. It returns null where the setting does not suit the data, or cannot hold that value.

function horizon({ dataset, kind, isNew }, initial) {
  return countBox("Look ahead", stepsName(dataset.frequency), isNew ? usualHorizon(dataset, kind) : initial);
}

function accuracy(_, initial = { name: "auto" }) {
  if (!isPlainModel(initial, ["auto", "ensemble"])) return null;
  const isEnsemble = initial.name === "ensemble";
  const group = choiceGroup("Forecast", "radio", [
    { value: "auto", text: "Quick", help: "Each series by itself", checked: !isEnsemble },
    { value: "ensemble", text: "Most accurate", help: "Also learns across series", checked: isEnsemble },
  ]);
  return { ...group, read: () => (group.chosen()[0] === "ensemble" ? { name: "ensemble" } : undefined) };
}

function contestants({ kind, isNew }, initial = kind.spec.properties.models.default) {
  if (!initial.every((model) => isPlainModel(model, CONTESTANTS))) return null;
  const choices = CONTESTANTS.map((name) => ({
    value: name,
    text: modelName(name),
    checked: isNew || initial.some((model) => model.name === name),
  }));
  const group = choiceGroup("Models to try", "checkbox", choices);
  return { ...group, read: () => group.chosen().map((name) => ({ name })) };
}

function holidays({ dataset }, initial) {
  const { count, unit } = stepOf(dataset.frequency);
  const showsHolidays =
    ["hour", "day", "weekday", "week"].includes(unit) || (unit === "month" && count === 1);
  if (!showsHolidays) return null;
  const choices = [["", "None"], ...countries()];
  if (initial && countryName(initial) === initial) choices.push([initial, initial]);
  return menu("Public holidays", choices, initial);
}

/** Offer the columns of a file that has several for each shop or sensor, which must not be mixed unawares. */
function column({ variables, isNew }, initial) {
  if (variables.length < 2 || (initial && !variables.includes(initial))) return null;
  const choices = [...variables.map((name) => [name, name]), ["", "All columns together"]];
  return menu("Column", choices, isNew ? variables[0] : (initial ?? ""));
}

/** Fetch the ids of a sample that is spread evenly through a dataset. The listing's cursor is a position. */
async function sampleIds({ id, series_count }, signal) {
  const pages = [...Array(SAMPLE_RUNS).keys()].map((run) => {
    const query = { cursor: Math.floor((run * series_count) / SAMPLE_RUNS), limit: RUN_LENGTH };
    return call(route`v1/datasets/${id}/series`, { query, signal });
  });
  return (await Promise.all(pages)).flatMap(({ items }) => items.map((series) => series.id));
}

function testedSeries({ dataset, signal, isNew }, initial) {
  if (dataset.series_count <= MOST_TESTED_SERIES || initial) return null;
  const choices = [
    ["sample", `A sample of ${SAMPLE_RUNS * RUN_LENGTH}`],
    ["", `All ${countedSeries(dataset.series_count)} (slow)`],
  ];
  const field = menu("Test on", choices, isNew ? "sample" : "");
  return { ...field, read: () => field.read() && sampleIds(dataset, signal) };
}

const groupCount = (_, initial) => countBox("Number of groups", null, initial);
const segmentCount = (_, initial) => countBox("Number of stretches", null, initial);
const stretch = ({ dataset }, initial) =>
  countBox("Length of a stretch", stepsName(dataset.frequency), initial);

function targets({ kind }, initial) {
  const { control, read } = input(resolve(kind.spec.properties.thresholds), initial);
  control.placeholder = "a target, if any";
  return { ...labelled("Chance of passing", control), read };
}

/** Each kind's settings, by their paths in its spec. */
const SETTINGS = {
  clusterings: {
    variable: column,
    "distance/horizon": horizon,
    "distance/model": accuracy,
    holidays,
    k: groupCount,
  },
  forecasts: { variable: column, horizon, model: accuracy, holidays },
  densities: { variable: column, horizon, model: accuracy, holidays, thresholds: targets },
  backtests: { variable: column, horizon, holidays, series_ids: testedSeries, models: contestants },
  anomalies: { variable: column, holidays },
  segmentations: { variable: column, k: segmentCount },
  discords: { variable: column, window: stretch },
  motifs: { variable: column, window: stretch },
  events: {},
};
/** The settings that only a clustering by forecasts has. */
const OF_FORECASTS = ["distance/horizon", "distance/model", "holidays"];
const BY_FORECASTS = { name: "forecast_density" };

const groupsByForecasts = (spec) => (spec.distance ?? BY_FORECASTS).name === BY_FORECASTS.name;

export function valueAt(spec, path) {
  return path.split("/").reduce((value, name) => value?.[name], spec);
}

/** Put a value in a spec, in place. Undefined takes it out. */
export function setAt(spec, path, value) {
  const [name, inner] = path.split("/");
  if (inner) {
    spec[name] ??= { ...BY_FORECASTS };
    setAt(spec[name], inner, value);
  } else if (value === undefined) {
    delete spec[name];
  } else {
    spec[name] = value;
  }
}

/** Copy a spec, less the options that the service repeats in a clustering's distance, such as `holidays`. */
function withoutCopies(spec) {
  const copy = structuredClone(spec);
  for (const [name, value] of Object.entries(copy.distance ?? {})) {
    if (JSON.stringify(value) === JSON.stringify(copy[name])) delete copy.distance[name];
  }
  return copy;
}

/**
 * Make the settings of a question, filled in from an earlier spec.
 *
 * Return them, and `rest`: what they could not hold of that spec, which is left to the further options.
 */
export function settingsOf(context, spec) {
  const rest = withoutCopies(spec);
  const settings = [];
  for (const [path, make] of Object.entries(SETTINGS[context.kind.name] ?? { variable: column })) {
    const appliesTo = OF_FORECASTS.includes(path) ? groupsByForecasts : undefined;
    const initial = valueAt(spec, path);
    const setting = make(context, initial);
    if (!setting) continue;
    settings.push({ ...setting, path, appliesTo });
    if (initial !== undefined) setAt(rest, path, undefined);
  }
  if (JSON.stringify(rest.distance) === JSON.stringify(BY_FORECASTS)) delete rest.distance;
  return { settings, rest };
}
