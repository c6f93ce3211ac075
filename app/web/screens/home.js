// The first screen: new data, and what was done before.

import { call } from "../api.js";
import { button, h } from "../dom.js";
import { datasetLink, go } from "../links.js";
import { action } from "../notices.js";
import { datasetList, jobList } from "./history.js";
import { readFile } from "./upload.js";

export async function homeScreen({ signal }) {
  const lists = await Promise.all([datasetList(signal), jobList(null, signal)]);
  const picker = h("input", { type: "file", hidden: true, onchange: () => readFile(picker.files[0]) });
  const outlet = h("div");
  const takeSample = async () =>
    go(datasetLink((await call("v1/datasets/sample", { method: "POST", signal })).id));
  document.title = "Morrow";
  return [
    h(
      "header.welcome",
      h("h1", { tabindex: -1 }, "Where is your data heading?"),
      h("p.muted", "Group time series by their forecasts, see what comes next, and find what is odd."),
    ),
    h(
      "section.drop",
      { "aria-label": "New data" },
      h("h2", "Drop a file here"),
      h(
        "p.muted",
        "CSV, Excel, ODS, Parquet or JSON, just as you downloaded it. You see how it is read before it is stored.",
      ),
      h(
        "div.row",
        button("Choose a file", () => picker.click(), ".primary.large"),
        action("Try the sample", outlet, takeSample, ".large"),
      ),
      picker,
      outlet,
    ),
    h("div.columns", lists),
  ];
}
