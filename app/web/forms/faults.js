// Puts each fault of a refused request at the field that it points to.

import { fill } from "../dom.js";
import { prose } from "../words.js";

/** Find the innermost field that a JSON Pointer leads to. A plain setting for that place comes first. */
function fieldAt(fields, settings, pointer) {
  const setting = settings.find(({ path }) => `${pointer}/`.startsWith(`/${path}/`));
  if (setting) return setting;
  const steps = pointer.replace(/^\/(query\/)?/, "").split("/");
  let found;
  for (const step of steps) {
    const name = step.replaceAll("~1", "/").replaceAll("~0", "~");
    const next = (found ?? fields).child?.(name);
    if (!next) break;
    found = next;
  }
  return found;
}

export function clearFaults(form) {
  for (const fault of form.querySelectorAll(".fault")) fill(fault);
  for (const control of form.querySelectorAll("[aria-invalid]")) control.ariaInvalid = null;
}

/** Unfold whatever hides a field. */
export function reveal({ element }) {
  for (let parent = element; parent; parent = parent.parentElement) {
    if (parent instanceof HTMLDetailsElement) parent.open = true;
  }
}

/** Show a problem's faults. Return whether each found its field, so that nothing is left to show. */
export function showFaults(fields, problem, settings = []) {
  const faults = problem.errors ?? [];
  const placed = faults
    .map(({ pointer, detail }) => ({ field: fieldAt(fields, settings, pointer), detail }))
    .filter(({ field }) => field);
  for (const { field, detail } of placed) {
    field.fault.append(...prose(detail), " ");
    field.control.ariaInvalid = "true";
    reveal(field);
  }
  placed[0]?.field.control.focus();
  return faults.length > 0 && placed.length === faults.length;
}
