// The first screen: new data, and what was done before.

import { call } from "../api.js";
import { button, h } from "../dom.js";
import { datasetLink, go } from "../links.js";
import { action } from "../notices.js";
import { datasetList, jobList } from "./history.js";
import { readFile } from "./upload.js";

const SAMPLES = { "store-sales": "Store sales (made up)", fertility: "Births per woman (World Bank)" };
const FILES =
  "CSV, Excel, ODS, Parquet or JSON, just as you downloaded it. You see how it is read before it is stored.";

export async function homeScreen({ signal }) {
  const lists = await Promise.all([datasetList(signal), jobList(null, signal)]);
  const picker = h("input", { type: "file", hidden: true, onchange: () => readFile(picker.files[0]) });
  const outlet = h("div");

  async function takeSample(sample) {
    const dataset = await call("v1/datasets/sample", { method: "POST", query: { sample }, signal });
    go(datasetLink(dataset.id));
  }

  const samples = Object.entries(SAMPLES).map(([sample, title]) =>
    action(title, outlet, () => takeSample(sample)),
  );
  document.title = "Morrow";
  return [
    h(
      "header.welcome",
      h("h1", { tabindex: -1 }, "Where is your data heading?"),
      h(
        "p.muted",
        "See which of your stores, products or regions will grow, what comes next, and what is odd.",
      ),
    ),
    h(
      "section.drop",
      { "aria-label": "New data" },
      h("h2", "Drop a file here"),
      h("p.muted", FILES),
      button("Choose a file", () => picker.click(), ".primary.large"),
      h("div.row", h("span.muted", "Or try a sample:"), samples),
      picker,
      outlet,
    ),
    h("div.columns", lists),
  ];
}
