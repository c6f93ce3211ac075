// Attaching a table of facts, such as places or labels, to a dataset's series.

import { call, path } from "../api.js";
import { queryProperties } from "../contract.js";
import { disclosure, fill, h } from "../dom.js";
import { busy } from "../notices.js";
import { noticeList } from "../warnings.js";
import { countedSeries, prose } from "../words.js";
import { clearFaults, showFaults } from "./faults.js";
import { fieldSet } from "./fields.js";

const ABOUT =
  "Attach a table with a row for each series. A column `name` gives the names for charts and tables. " +
  "`lat` and `lon`, or `x` and `y`, put the groups on a map. `label` gives known labels to learn from.";
const TITLE = "Names, places and labels";

/** Make the folded card that attaches attributes, and then awaits `onAttached`. */
export function attributesCard(datasetId, onAttached) {
  const fields = fieldSet(queryProperties("put", "/v1/datasets/{dataset_id}/attributes"));
  const picker = h("input", { type: "file", required: true, "aria-label": "Table of attributes" });
  const submit = h("button", "Attach");
  const outlet = h("div.stack", { "aria-live": "polite" });

  async function attach() {
    clearFaults(form);
    const request = { method: "PUT", file: picker.files[0], query: fields.read() };
    try {
      const { attributes, matched_count, id_column, warnings } = await call(
        path`v1/datasets/${datasetId}/attributes`,
        request,
      );
      const matched = countedSeries(matched_count);
      const done = `Attached ${attributes.join(", ")} to ${matched}, matched by the column “${id_column}”.`;
      fill(outlet, h("p.notice.success", done), noticeList(warnings));
      await onAttached();
    } catch (error) {
      if (!showFaults(fields, error)) throw error;
    }
  }

  const onsubmit = (event) => {
    event.preventDefault();
    busy(submit, outlet, attach);
  };
  const form = h(
    "form.stack",
    { onsubmit },
    h("p.muted", prose(ABOUT)),
    h("div.row", picker, submit),
    disclosure("How to read it", fields.grid()),
    outlet,
  );
  return h("section.card", { "aria-label": TITLE }, disclosure(TITLE, form));
}
