// Shows the screen that the URL names.

import { loadContract } from "./contract.js";
import { button, fill, heading } from "./dom.js";
import { askForKey } from "./key.js";
import { place } from "./links.js";
import { latest, problemBox } from "./notices.js";
import { loadVega } from "./results/chart.js";
import { datasetScreen } from "./screens/dataset.js";
import { homeScreen } from "./screens/home.js";
import { jobScreen } from "./screens/job.js";
import { acceptDrops, uploadScreen } from "./screens/upload.js";

const SCREENS = new Map([
  ["upload", uploadScreen],
  ["datasets", datasetScreen],
  ["jobs", jobScreen],
]);
const main = document.querySelector("main");
const nextSignal = latest();

/**
 * Show the screen that the address names.
 *
 * A screen takes its place and a signal that aborts when the user leaves, and returns its elements.
 */
async function show(event) {
  const signal = nextSignal();
  const { screen, id, query } = place();
  let content;
  main.ariaBusy = "true";
  try {
    await loadContract();
    content = await (SCREENS.get(screen) ?? homeScreen)({ id, query, signal });
  } catch (error) {
    if (signal.aborted) return;
    const title = error.status === 401 ? "This service needs a key" : "This cannot be shown";
    content = [heading({ title }), problemBox(error, error.isTemporary && button("Try again", show))];
  }
  if (signal.aborted) return;
  fill(main, content).ariaBusy = null;
  scrollTo(0, 0);
  if (event) main.querySelector("h1")?.focus({ preventScroll: true });
}

window.addEventListener("hashchange", show);
window.addEventListener("keychange", show);
document.getElementById("open-key").addEventListener("click", askForKey);
acceptDrops();
await show();
// Fetched while the user chooses a file. If it fails, the first chart says so.
loadVega().catch(() => {});
