// Deleting a dataset or a job.

import { call } from "../api.js";
import { action } from "../notices.js";

/** Make a button that asks `question`, deletes `route`, and goes to `nextLink`. */
export function deleteButton(route, question, outlet, nextLink) {
  async function remove() {
    if (!confirm(question)) return;
    await call(route, { method: "DELETE" });
    location.replace(nextLink);
  }
  return action("Delete", outlet, remove, ".danger");
}
