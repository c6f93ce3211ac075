// Attaching a table of facts, such as places or labels, to a dataset's series.

import { call, path } from "../api.js";
import { queryProperties } from "../contract.js";
import { card, disclosure, fill, h } from "../dom.js";
import { busy, warningBox } from "../notices.js";
import { counted, prose } from "../words.js";
import { clearFaults, showFaults } from "./faults.js";
import { fieldSet } from "./fields.js";

const ABOUT =
  "Attach a table with a row for each series id. `lat` and `lon`, or `x` and `y`, put the groups on a map; " +
  "`label` gives the known classes to learn from.";

export function attributesCard(datasetId, onAttached) {
  const fields = fieldSet(queryProperties("put", "/v1/datasets/{dataset_id}/attributes"));
  const picker = h("input", { type: "file", required: true, "aria-label": "Table of attributes" });
  const [submit, outlet] = [h("button", "Attach"), h("div.stack", { "aria-live": "polite" })];

  async function attach() {
    clearFaults(form);
    const request = { method: "PUT", file: picker.files[0], query: fields.read() };
    try {
      const { attributes, matched_count, id_column, warnings } = await call(
        path`v1/datasets/${datasetId}/attributes`,
        request,
      );
      const matched = counted(matched_count, "series", "series");
      const done = `Attached ${attributes.join(", ")} to ${matched}, matched by the column “${id_column}”.`;
      fill(outlet, h("p.notice.success", done), warningBox(warnings));
      onAttached();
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
  return card("Places and labels", form);
}
