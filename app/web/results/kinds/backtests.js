// The tables of a backtest, and the forecast that its winner would make.

import { kind, withoutAbridged, withoutDefaults } from "../../contract.js";
import { h } from "../../dom.js";
import { startJob } from "../../forms/options.js";
import { action } from "../../notices.js";
import { modelName } from "../../questions.js";
import { number, percent } from "../../words.js";
import { amount, count, share } from "./columns.js";

const BASELINE = "naive";
const SAME_WEIGHT = " There every series counts alike. In the average miss, large ones count more.";
const TAKE_REGRESSORS = ["arima", "stl_arima"];

/** Return the spec that forecasts the backtest's series, in its way, with its best model. */
function winnerSpec({ spec, result }) {
  // `overall` has the spec's models in order, and the baseline last.
  const contestants = [...spec.models.filter(({ name }) => name !== BASELINE), { name: BASELINE }];
  const model = contestants[result.overall.findIndex((one) => one.model === result.best)];
  // A backtest's quantiles are for scoring, and its webhook is for whoever asked for the backtest.
  const { quantiles: _scored, webhook_url: _webhook, ...shared } = spec;
  const forecast = { ...shared, horizon: result.horizon, model };
  // These reached only some of the models in the backtest, and a forecast by any other would refuse them.
  if (model.name === BASELINE)
    Object.assign(forecast, { transform: null, box_cox_power: null, bias_adjust: null });
  if (spec.regressors && !TAKE_REGRESSORS.includes(model.name)) {
    Object.assign(forecast, {
      regressors: null,
      exclude_ids: [...(spec.exclude_ids ?? []), ...spec.regressors],
    });
  }
  return withoutDefaults(forecast, kind("forecasts").spec);
}

/** Offer to forecast with the best model, if the job has kept all that this takes. */
function forecastButtons({ job, dataset, signal }) {
  const isAbridged = withoutAbridged(job.spec, kind(job.kind).spec).names.length > 0;
  if (!job.result.best || !dataset || isAbridged) return null;
  const outlet = h("div");
  const start = (spec) => () => startJob("forecasts", spec, signal);
  const spec = winnerSpec(job);
  const { series_ids: tested, ...ofAll } = spec;
  const title = tested ? "Forecast all series with the winner" : "Forecast with the winner";
  const buttons = [
    action(title, outlet, start(ofAll), ".primary"),
    tested && action("Only those that were tested", outlet, start(spec)),
  ];
  return [h("div.row", buttons), outlet];
}

/** Make the columns that score a model, for rows that have its `accuracy`. */
function scoreColumns(levels) {
  return [
    amount(
      "Average miss",
      (row) => row.accuracy?.mae,
      "How far the forecast was from what happened, either way.",
    ),
    amount(
      "Too high (+) or low (−) by",
      (row) => row.accuracy?.bias,
      "The forecast less what happened, on average.",
    ),
    ...levels.map((level, index) =>
      share(
        `Inside its ${number(level)}% range`,
        (row) => row.accuracy && row.accuracy.intervals[index].coverage / 100,
        `How often what happened lay within the range. Close to ${number(level)}% is best.`,
      ),
    ),
  ];
}

const modelColumn = { title: "Model", value: (row) => modelName(row.model) };

/** Sort models by a score, the least first and those without one last. */
const rankedBy = (models, score) =>
  models.toSorted((a, b) => (score(a) ?? Infinity) - (score(b) ?? Infinity));

export const backtests = {
  nextStep: forecastButtons,
  reword: (summary, { best }) =>
    best ? summary.replace(`\`${best}\``, () => `“${modelName(best)}”`) : summary,

  summary: ({ result }) =>
    result.best
      ? `The model that would have done best is: ${modelName(result.best)}.`
      : "No model could be tested.",

  overall({ result }) {
    const baseline = result.overall.at(-1).accuracy;
    // The service chooses by the same measure, in which large series count no more than small ones.
    const measure = result.overall.some(({ accuracy }) => accuracy?.mase === null) ? "mae" : "mase";
    const score = (row) => row.accuracy?.[measure];
    const columns = [
      modelColumn,
      baseline?.[measure] > 0 && {
        title: "Size of its misses",
        value: (row) => row.accuracy && score(row) / baseline[measure] - 1,
        format: (change) =>
          change ? `${percent(Math.abs(change))} ${change < 0 ? "smaller" : "larger"}` : "the same",
      },
      count("Series that it won", (row) => row.best_count),
      ...scoreColumns(result.levels),
      result.overall.some((row) => row.failed_count) &&
        count("Series that it failed on", (row) => row.failed_count),
    ];
    const about =
      "The winner has the smallest misses, set against those of repeating the last value." +
      (measure === "mase" ? SAME_WEIGHT : "");
    return [{ title: "The models, best first", about, columns, rows: rankedBy(result.overall, score) }];
  },

  ofAll({ entries, result, seriesColumn }) {
    const miss = (entry, model) => entry.models.find((one) => one.model === model)?.accuracy?.mae;
    const columns = [
      seriesColumn(),
      { title: "Its best model", value: (entry) => entry.best && modelName(entry.best) },
      ...result.overall.map(({ model }) => amount(model, (entry) => miss(entry, model), modelName(model))),
    ];
    return [{ title: "Each model's average miss, for every series", columns, rows: entries }];
  },

  ofOne(entry, { result }) {
    const hasFailures = entry.models.some((row) => row.error);
    const why = (row) => row.error?.message;
    const columns = [
      modelColumn,
      ...scoreColumns(result.levels),
      hasFailures && { title: "Why it failed", value: why, show: (_, text) => h("span.sentence", text) },
    ];
    return [
      {
        title: "How each model did on this series",
        isFolded: true,
        columns,
        rows: rankedBy(entry.models, (row) => row.accuracy?.mae),
      },
    ];
  },
};
