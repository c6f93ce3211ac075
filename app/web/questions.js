// How the page offers each kind of job: where it stands in the list, and what it is for in plain words.
//
// A kind that is not here is offered under "More questions", with the API's own description.

/** The main job, and then the common ones. The rest are folded away. */
export const COMMON_KINDS = ["clusterings", "forecasts", "anomalies", "backtests", "decompositions"];

const PURPOSES = {
  clusterings: "Groups that will grow, hold steady or shrink together.",
  forecasts: "A forecast of each series, with its likely range.",
  anomalies: "Spikes, dips and outages, with the most serious first.",
  backtests: "Test several ways to forecast on your own past.",
  decompositions: "The long-run direction, apart from the pattern that repeats.",
  densities: "The chances of high and low outcomes, or of passing a target.",
  descriptions: "The average, the extremes, the trend and the season of each series.",
  segmentations: "The dates at which each series turned, sped up or slowed down.",
  classifications: "Label some series, and have the rest labelled by their shape.",
  transforms: "A cleaned copy of the data, which you can ask any question of.",
  representations: "A simpler outline of each series that keeps its shape.",
  events: "Give the dates of past incidents, and find the series that show them.",
  discords: "Weeks, months or other stretches whose shape never occurs again.",
  motifs: "Stretches whose shape occurs again and again.",
};

/** Say in a sentence what a kind of job is for. */
export function purposeOf(kind) {
  return PURPOSES[kind.name] ?? kind.description;
}

const MODEL_NAMES = {
  auto: "Quick",
  ensemble: "Most accurate",
  ets: "Recent values count most",
  arima: "Carry recent moves forward",
  theta: "Half the trend continues",
  seasonal_naive: "Same as last season",
  naive: "Same as the last value",
  drift: "Straight line",
  mean: "The average so far",
  pooled: "Learn from all series together",
};

/** Name a model in plain words, followed by the API's name for it, which the charts and the export use. */
export function modelName(label) {
  const words = MODEL_NAMES[label.split("(")[0]];
  return words ? `${words} (${label})` : label;
}
