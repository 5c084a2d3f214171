// Times a slider's move until its plots are painted. Run it from the top of the repository, with
// SFM naming a release build. It is a benchmark, and no test calls it.

import { readFileSync } from "node:fs";
import { launch, openLab, shows } from "./harness.js";

const LIMIT_MS = 50;
const MOVES = 60;

const urchin = readFileSync("benches/scripts/define_and_plot.sfm", "utf8");
const SCRIPTS = {
  "one plot": urchin,
  "three curves, a shape and a table": `${urchin.replace("plot(urchin)", "")}
plot([urchin, urchin(K = 0.6), urchin(K = 0.9)])
shape(urchin)
size_at_age(urchin, 1..10)`,
};

/** @param {number} moves This runs in the page. */
async function timeMoves(moves) {
  const slider = /** @type {HTMLInputElement} */ (document.querySelector("input[type=range]"));
  const times = [];
  for (let move = 1; move <= moves; move++) {
    const start = performance.now();
    slider.valueAsNumber = 0.3 + move / 200;
    slider.dispatchEvent(new Event("input"));
    await new Promise((resolve) => {
      const watcher = new MutationObserver(() => document.body.ariaBusy === "false" && resolve(watcher.disconnect()));
      watcher.observe(document.body, { attributeFilter: ["aria-busy"] });
    });
    // A task that a frame's callback posts runs once that frame is painted.
    await new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)));
    times.push(performance.now() - start);
  }
  return times.sort((a, b) => a - b);
}

const browser = await launch();
for (const [name, script] of Object.entries(SCRIPTS)) {
  const { page, close } = await openLab(browser, script);
  await shows(page, "plot(");
  const times = await page.evaluate(timeMoves, MOVES);
  const [median, worst] = [times[MOVES / 2], times[MOVES - 1]].map(Math.round);
  console.log(`${name}: median ${median} ms, worst ${worst} ms (limit ${LIMIT_MS})`);
  await close();
}
await browser.close();
