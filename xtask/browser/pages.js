// Makes viewer pages with the wiregauge that WIREGAUGE names, and opens them in Chromium.

import { execFileSync } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { pathToFileURL } from "node:url";
import { chromium } from "playwright-core";

/** @param {string} name */
function setting(name) {
  const value = process.env[name];
  if (!value) {
    throw new Error(`${name} is not set; run this through cargo xtask`);
  }
  return value;
}

const folder = setting("PAGES");
mkdirSync(folder, { recursive: true });

/**
 * @param {string} capture
 * @returns {string} the address of its page
 */
export function pageOf(capture) {
  const page = join(folder, `${basename(capture)}.html`);
  execFileSync(setting("WIREGAUGE"), ["show", capture, "--html", page], { stdio: "pipe" });
  return pathToFileURL(page).href;
}

/**
 * A serial log with one exchange every 100 ms: exchange N has the lines 2N - 1 and 2N.
 * @param {string} name
 * @param {string[][]} exchanges each a request and its reply
 */
export function serialLog(name, exchanges) {
  const stamp = (/** @type {number} */ millis) =>
    new Date(Date.UTC(2026, 2, 10, 9) + millis).toISOString().replace("T", " ").slice(0, -1);
  const lines = exchanges.map(
    ([request, reply], index) =>
      `${stamp(index * 100)} [TX] - ${request}<CR>\n${stamp(index * 100 + 20)} [RX] - ${reply}<CR>\n`,
  );
  const path = join(folder, name);
  writeFileSync(path, lines.join(""));
  return path;
}

export function launch() {
  return chromium.launch({ executablePath: setting("CHROMIUM") });
}
