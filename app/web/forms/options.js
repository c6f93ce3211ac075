// The form of one question: its plain settings, every further option of the API, and the button that runs it.

import { call } from "../api.js";
import { kinds, resolve } from "../contract.js";
import { disclosure, h } from "../dom.js";
import { go, jobLink } from "../links.js";
import { busy } from "../notices.js";
import { clearFaults, showFaults } from "./faults.js";
import { fieldSet } from "./fields.js";
import { setAt, settingsOf, valueAt } from "./settings.js";

/** The ways to give a job its input. Here it is always the dataset. */
const INPUT_FIELDS = ["dataset_id", "series", "frequency"];
/** These can do more than their plain settings offer, so they are among the further options too. */
const ALSO_FURTHER = ["model", "models", "holidays", "variable", "series_ids"];
/** The API's main options that are for specialists, or that have a plain setting where they matter. */
const NEVER_IN_FRONT = [...ALSO_FURTHER, "covariates", "periods"];

/** Start a job, and go to its screen. */
export async function startJob(kindName, spec, signal) {
  const job = await call(`v1/${kindName}`, { method: "POST", json: spec, query: { limit: 1 }, signal });
  go(jobLink(job.id));
}

/** Return the options that a new question starts from, where they are not the API's defaults. */
function startingOptions(kind) {
  const options = {};
  for (const [name, schema] of Object.entries(kind.spec.properties)) {
    const recommended = schema["x-recommended"];
    if (recommended) options[name] = { [resolve(schema).discriminator.propertyName]: recommended };
  }
  if (kind.name === "backtests") {
    // The past forecasts are kept to be drawn. Nine quantiles of each would double their size, unseen.
    Object.assign(options, { include_forecasts: true, quantiles: [0.5] });
  }
  return options;
}

/** Return the schemas of the options that have no plain setting, or more to offer than it has. */
function furtherProperties(kind, settings) {
  const properties = {};
  for (const [name, schema] of Object.entries(kind.spec.properties)) {
    const hasSetting = settings.some(({ path }) => path === name);
    if (INPUT_FIELDS.includes(name) || (hasSetting && !ALSO_FURTHER.includes(name))) continue;
    // The default belongs to the plain setting. Here the option starts unset, and wins once it is set.
    properties[name] = hasSetting ? { ...schema, default: undefined } : schema;
  }
  return properties;
}

/** Sort option names into those in front, those of this kind, and those that every kind has. */
function arranged(kind, names) {
  const all = kinds();
  const isMain = (name) => kind.mainOptions.includes(name) && !NEVER_IN_FRONT.includes(name);
  const place = (name) => {
    if (kind.spec.required?.includes(name) || isMain(name)) return "front";
    return all.every((other) => name in other.spec.properties) ? "shared" : "own";
  };
  return { front: [], own: [], shared: [], ...Object.groupBy(names, place) };
}

/** Make the form of a question. `earlierSpec` is that of a job whose options are to be changed. */
export function optionsForm({ kind, dataset, variables, signal }, earlierSpec) {
  const starting = startingOptions(kind);
  const context = { kind, dataset, variables, signal, isNew: !earlierSpec };
  const { settings, rest } = settingsOf(context, earlierSpec ?? starting);
  const properties = furtherProperties(kind, settings);
  const fields = fieldSet(properties, rest, kind.spec.required);
  const { front, own, shared } = arranged(kind, Object.keys(properties));
  const further = disclosure(
    "Further options",
    h("p.muted", "These are for specialists. What you leave empty is chosen from the data."),
    fields.grid(own),
    h("h3", "For any question"),
    fields.grid(shared),
  );
  further.open = [...own, ...shared].some((name) => name in rest && !(name in starting));
  const run = h("button.primary.large", "Run");
  const outlet = h("div");

  /** List the settings that count: those that no further option overrules or makes pointless. */
  function activeSettings() {
    const spec = fields.read();
    return settings.filter(
      ({ path, appliesTo }) => valueAt(spec, path) === undefined && appliesTo?.(spec) !== false,
    );
  }

  function showActiveSettings() {
    const active = activeSettings();
    for (const setting of settings) setting.element.hidden = !active.includes(setting);
  }

  async function start() {
    clearFaults(form);
    const spec = { dataset_id: dataset.id, ...fields.read() };
    const active = activeSettings();
    for (const { path, read } of active) {
      const value = await read();
      if (value !== undefined) setAt(spec, path, value);
    }
    try {
      await startJob(kind.name, spec, signal);
    } catch (error) {
      if (!showFaults(fields, error, active)) throw error;
    }
  }

  const onsubmit = (event) => {
    event.preventDefault();
    busy(run, outlet, start);
  };
  const form = h(
    "form.stack.options",
    { onsubmit, onchange: showActiveSettings, onclick: showActiveSettings, "aria-label": kind.question },
    h(
      "div.settings",
      settings.map(({ element }) => element),
    ),
    front.length > 0 && fields.grid(front),
    further,
    outlet,
    h("div.row.run", run),
  );
  showActiveSettings();
  return form;
}
