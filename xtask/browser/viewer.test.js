// Drives the page of `wiregauge show --html` as a reader would.

/** @import { Page } from "playwright-core" */

import assert from "node:assert/strict";
import { join } from "node:path";
import { after, test } from "node:test";
import { launch, pageOf, serialLog } from "./pages.js";

const MARKUP = "</script><img src=x onerror=alert(1)><!--";
const POLL = ["PG", "CLX1.0Y2.0Z3.0"];
const FAULTY_POLL = ["PG", "CLX1,0Y2,0Z3,0"];

// The findings are in lines 66 and 130, the markup in line 68, and the move in line 131.
const cmm = pageOf(
  serialLog("cmm.log", [
    ["CH", "CRPH9"],
    ["SHMETRIC", "CS"],
    ...Array(30).fill(POLL),
    FAULTY_POLL,
    ["MG", `CD${MARKUP}`],
    ...Array(30).fill(POLL),
    FAULTY_POLL,
    ["MPX10.5Y20.5Z30.5", "CS"],
    ["CF", "CS"],
  ]),
);

const browser = await launch();
after(() => browser.close());

/** @param {string} path under traces/ */
function bundled(path) {
  return pageOf(join(import.meta.dirname, "../../traces", path));
}

/**
 * Every test also demands that the page asks for nothing but itself, and that nothing goes wrong.
 * @param {string} name
 * @param {string} address
 * @param {(page: Page) => Promise<void>} steps
 */
function viewerTest(name, address, steps) {
  test(name, async () => {
    const page = await browser.newPage({ viewport: { width: 1400, height: 900 } });
    /** @type {string[]} */
    const mishaps = [];
    page.on("request", (request) => {
      if (request.url().split("#")[0] !== address.split("#")[0]) {
        mishaps.push(`a request for ${request.url()}`);
      }
    });
    page.on("pageerror", (error) => mishaps.push(String(error)));
    page.on("console", (message) => mishaps.push(message.text()));
    page.on("dialog", (dialog) => {
      mishaps.push(`a dialog: ${dialog.message()}`);
      void dialog.dismiss();
    });
    await page.goto(address);
    await page.locator(".row.exchange").first().waitFor();
    await steps(page);
    assert.deepEqual(mishaps, []);
    await page.close();
  });
}

/** @param {Page} page */
async function listedPlaces(page) {
  return (await page.locator("#rows .place").allTextContents()).map(Number);
}

/**
 * @param {Page} page
 * @param {string} place such as "Line 66"
 */
async function showsDetailOf(page, place) {
  await page.locator("#detail header", { hasText: `${place},` }).waitFor();
  assert.equal(await page.locator("#rows .selected").count(), 1);
}

viewerTest("runs of polls are folded, and open on a click", cmm, async (page) => {
  assert.deepEqual(await listedPlaces(page), [1, 3, 5, 63, 65, 67, 69, 127, 129, 131, 133]);
  await page.getByText("28 more polls").first().click();
  assert.deepEqual((await listedPlaces(page)).slice(0, 5), [1, 3, 5, 7, 9]);
});

viewerTest("the filters narrow the list, and Esc lifts them", cmm, async (page) => {
  await page.getByLabel("Text").fill("x10.5");
  assert.deepEqual(await listedPlaces(page), [131]);
  await page.getByLabel("Text").fill("");
  await page.getByLabel("Message", { exact: true }).selectOption("allocate");
  assert.deepEqual(await listedPlaces(page), [1]);
  await page.getByLabel("Side").selectOption("device");
  assert.ok(await page.getByText("No message passes the filters").isVisible());
  await page.locator("#name").click();
  await page.keyboard.press("Escape");
  assert.equal((await listedPlaces(page)).length, 11);
});

viewerTest("N and P step through the findings", cmm, async (page) => {
  for (const [key, line] of Object.entries({ n: 66, N: 130, p: 66 })) {
    await page.keyboard.press(key);
    await showsDetailOf(page, `Line ${line}`);
    assert.match(await page.locator("#detail .finding").innerText(), /position-format/);
  }
});

viewerTest("a message shows its fields' bytes, its rules and the state", cmm, async (page) => {
  await page.locator(".message", { hasText: "MPX10.5" }).click();
  await showsDetailOf(page, "Line 131");
  await page.locator(".fields tr", { hasText: "20.5" }).hover();
  assert.deepEqual(await page.locator(".hex .lit").allTextContents(), ["32", "30", "2e", "35"]);
  assert.ok((await page.locator(".rules .held").count()) > 0);
  await page.locator(".message", { hasText: "SHMETRIC" }).click();
  await page.keyboard.press("ArrowDown");
  await showsDetailOf(page, "Line 4");
  assert.match(await page.locator(".state").innerText(), /^unit\s+1/m);
});

viewerTest("a link leads to its message, inside a fold too", `${cmm}#line=40`, async (page) => {
  await showsDetailOf(page, "Line 40");
  await page.getByRole("button", { name: "PG in line 39" }).click();
  await showsDetailOf(page, "Line 39");
  assert.equal(page.url(), `${cmm}#line=39`);
  await page.getByLabel("Go to a frame").fill("file:///C:/Users/colleague/cmm.html#line=132");
  await page.keyboard.press("Enter");
  await showsDetailOf(page, "Line 132");
});

viewerTest("markup from a device stays text", `${cmm}#line=68`, async (page) => {
  await showsDetailOf(page, "Line 68");
  assert.equal(await page.locator("#rows .selected").innerText(), `CD${MARKUP}\\r`);
  assert.ok((await page.locator(".fields").innerText()).includes(MARKUP));
  assert.equal(await page.locator("img").count(), 0);
});

viewerTest("dragging across the timeline zooms to that span", cmm, async (page) => {
  const box = await page.locator("#timeline .u-over").boundingBox();
  assert.ok(box);
  await page.mouse.move(box.x + 0.4 * box.width, box.y + 10);
  await page.mouse.down();
  await page.mouse.move(box.x + 0.6 * box.width, box.y + 10, { steps: 3 });
  await page.mouse.up();
  const places = await listedPlaces(page);
  assert.ok(places.includes(65) && places.every((line) => line > 50 && line < 84), `${places}`);
  await page.locator("#zoom").click();
  assert.equal((await listedPlaces(page))[0], 1);
});

viewerTest("what the spec marks is plotted", bundled("mpiec/stall.pcap"), async (page) => {
  const choice = page.locator("#plot-choices button", { hasText: "Buffer fill" });
  if ((await choice.getAttribute("aria-pressed")) === "false") {
    await choice.click();
  }
  assert.ok(await page.locator("figure", { hasText: "Buffer fill" }).locator("canvas").isVisible());
});

viewerTest("interim replies are hidden with the polls", bundled("baam/good.pcap"), async (page) => {
  const interims = page.locator(".message", { hasText: "status=100" });
  assert.equal(await interims.count(), 0);
  await page.getByLabel("Fold polls").uncheck();
  assert.ok((await interims.count()) > 0);
});
