// Prints how long the page of 200,000 messages takes to open, and to draw a frame while scrolling.

import { launch, pageOf, serialLog } from "./pages.js";

const EXCHANGES = 100_000;
const SCROLL_STEPS = 200;

// Moves between the polls keep the rows from being folded.
const exchanges = Array.from({ length: EXCHANGES }, (_, index) => {
  const position = `X${Math.floor(index / 2) % 500}.0Y2.0Z3.0`;
  return index % 2 === 0 ? [`MP${position}`, "CS"] : ["PG", `CL${position}`];
});
exchanges.splice(0, 2, ["CH", "CRPH9"], ["SHMETRIC", "CS"]);
const address = pageOf(serialLog("large.log", exchanges));

const browser = await launch();
const page = await browser.newPage({ viewport: { width: 1400, height: 900 } });
const started = performance.now();
await page.goto(address);
await page.locator(".row.exchange").first().waitFor();
const open = performance.now() - started;

const frame = await page.locator("#list").evaluate(async (list, steps) => {
  const start = performance.now();
  for (let step = 1; step <= steps; step++) {
    list.scrollTop = (list.scrollHeight * step) / steps;
    await new Promise(requestAnimationFrame);
  }
  return (performance.now() - start) / steps;
}, SCROLL_STEPS);
await browser.close();
console.log(`${open.toFixed(0)} ${frame.toFixed(1)}`);
