// A file before it is stored: how it is read, and the means to correct that.

import { call } from "../api.js";
import { named, queryProperties, resolve } from "../contract.js";
import { commandBox, curl } from "../curl.js";
import { announce, button, card, disclosure, fill, h, heading } from "../dom.js";
import { clearFaults, reveal, showFaults } from "../forms/faults.js";
import { fieldSet } from "../forms/fields.js";
import { totalsSentence } from "../forms/totals.js";
import { datasetLink, go } from "../links.js";
import { action, latest, problemBox } from "../notices.js";
import { readingFacts, readingSentence } from "../results/reading.js";
import { valuesTable } from "../results/values.js";
import { noticeList } from "../warnings.js";
import { extent, prose } from "../words.js";

const PREVIEW = "v1/datasets/preview";
const UPLOAD = "v1/datasets/upload";
/** The answers that settle a refusal: the parameter, and its options with their words. */
const DOUBTS = {
  ambiguous_date: [
    "day_first",
    { yes: "Day first: 01/02 is 1 February", no: "Month first: 01/02 is January 2" },
  ],
  ambiguous_decimal: [
    "decimal",
    { ".": "A point marks decimals: 1,234.5", ",": "A comma marks decimals: 1.234,5" },
  ],
  doubtful_reading: ["aggregate", { sum: "Sum the rows by period", count: "Count the rows by period" }],
};

let file;

/** Go to the screen that shows how this file is read. */
export function readFile(chosen) {
  if (!chosen) return;
  file = chosen;
  go("#/upload");
}

/** Let a file be dropped anywhere, on any screen, except on a field that takes files itself. */
export function acceptDrops() {
  const isOurs = (event) => event.dataTransfer.types.includes("Files") && event.target.type !== "file";
  for (const type of ["dragover", "dragleave", "drop"]) {
    window.addEventListener(type, (event) => {
      document.body.classList.toggle("dragging", type === "dragover" && isOurs(event));
      if (!isOurs(event)) return;
      event.preventDefault();
      if (type === "drop") readFile(event.dataTransfer.files[0]);
    });
  }
}

/** Ask for the file again, which a reload has lost. */
function lostFileScreen() {
  const link = h("a", { href: "#/" }, "choose it");
  return [
    heading({ title: "Choose the file again" }),
    h("p", "A file is not kept until you store it. Drop it here, or ", link, "."),
  ];
}

/** Show what an upload would store: its size, how it was read, its warnings and its first values. */
function previewContent(found) {
  const { series, series_count, reading } = found;
  const which = series.length < series_count ? `the first ${series.length} series` : "each series";
  return [
    h("p.lead", prose(extent(found))),
    h("p", readingSentence(reading)),
    noticeList(found.warnings),
    h("h3", `The start of ${which}`),
    valuesTable(series, found.frequency),
  ];
}

export function uploadScreen({ signal }) {
  if (!file) return lostFileScreen();
  const properties = queryProperties("post", `/${UPLOAD}`);
  const fields = fieldSet(properties, { name: file.name.slice(0, resolve(properties.name).maxLength) });
  // The options stand in the order of the facts that they override.
  const names = new Set([...Object.keys(named("Reading").properties), ...Object.keys(properties)]);
  const order = [...names].filter((name) => name in properties);
  const preview = h("div.stack", h("p.muted", "Reading the file…"));
  const facts = h("div");
  const command = h("div");
  const outlet = h("div");
  const nextSignal = latest(signal);
  let readAs;

  async function store() {
    const dataset = await call(UPLOAD, { method: "POST", file, query: fields.read(), signal });
    file = null;
    location.replace(datasetLink(dataset.id));
  }
  const use = action("Use this data", outlet, store, ".primary.large");

  /** Write options into the form, which stays the one record of them, and read the file again. */
  function choose(options) {
    for (const [name, text] of Object.entries(options)) {
      const { control } = fields.child(name);
      if (!control.options) control.value = text;
      else
        control.selectedIndex = Math.max(
          [...control.options].findIndex((option) => option.text === text),
          0,
        );
    }
    return read();
  }
  const totals = totalsSentence(choose);

  function showPreview(found) {
    totals.show(found);
    fill(preview, previewContent(found));
    fill(facts, readingFacts(found.reading));
    announce(extent(found));
  }

  /** Show why the file cannot be read, with a button for each answer if it is only in doubt. */
  function showRefusal(error) {
    fill(facts);
    const [name, answers = {}] = DOUBTS[error.code] ?? [];
    const settle = (text) => async () => {
      await choose({ [name]: text });
      use.focus();
    };
    const buttons = Object.entries(answers).map(([text, words]) => button(words, settle(text)));
    fill(
      preview,
      problemBox(
        error,
        name && h("div.row", buttons),
        error.isTemporary && button("Try again", () => read(true)),
      ),
    );
    if (!name || error.code === "doubtful_reading") reveal(fields.child("layout"));
    showFaults(fields, error);
  }

  /** Preview the file with the options in the form, unless they are those of the last preview. */
  async function read(isForced) {
    const query = fields.read();
    if (readAs === JSON.stringify(query) && !isForced) return;
    readAs = JSON.stringify(query);
    const current = nextSignal();
    clearFaults(form);
    fill(command, commandBox("The same with curl", curl(UPLOAD, { query, file: file.name })));
    preview.ariaBusy = "true";
    try {
      showPreview(await call(PREVIEW, { method: "POST", file, query, signal: current }));
      use.hidden = false;
    } catch (error) {
      if (current.aborted) return;
      use.hidden = true;
      showRefusal(error);
    }
    preview.ariaBusy = null;
  }

  const onsubmit = (event) => {
    event.preventDefault();
    read(true);
  };
  const form = h(
    "form.stack",
    { onsubmit, onchange: () => read(), "aria-label": "Reading" },
    facts,
    h("p.muted", "What you leave empty is found from the file. The preview follows each change."),
    fields.grid(order),
    h("div", h("button", "Read it again")),
  );
  use.hidden = true;
  read();
  return [
    heading({
      title: file.name,
      subtitle: h("p.muted", "Check that this looks right. Nothing is stored yet."),
      actions: use,
    }),
    outlet,
    card("How it was read", totals.element, preview, disclosure("Correct the reading", form)),
    h("section.card", disclosure("For developers", command)),
  ];
}
