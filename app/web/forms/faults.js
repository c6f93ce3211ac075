// Puts each fault of a refused request at the field that it points to.

import { fill } from "../dom.js";
import { prose } from "../words.js";

function fieldAt(fields, pointer) {
  let found;
  for (const step of pointer
    .replace(/^\/query\//, "/")
    .split("/")
    .slice(1)) {
    const next = (found ?? fields).child?.(step.replaceAll("~1", "/").replaceAll("~0", "~"));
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

/** Gives whether every fault found its field, so that the problem need not be shown again as a whole. */
export function showFaults(fields, problem) {
  const faults = (problem.errors ?? []).map(({ pointer, detail }) => [fieldAt(fields, pointer), detail]);
  const placed = faults.filter(([field]) => field);
  for (const [field, detail] of placed) {
    field.fault.append(...prose(detail), " ");
    field.control.ariaInvalid = "true";
    reveal(field);
  }
  placed[0]?.[0].control.focus();
  return faults.length > 0 && placed.length === faults.length;
}
