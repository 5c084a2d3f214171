// The lab as a user meets it, in a real browser. All data here are made up.

import assert from "node:assert/strict";
import { existsSync, readFileSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { after, test } from "node:test";
import { drag, launch, openLab, shows } from "./harness.js";

/** @import { Page } from "playwright-core" */

const browser = await launch();
after(() => browser.close());

const SNAIL = `model snail {
  param K = 0.3 in 0..1
  const Z = 0.1
  growth(l) = K * (100 - l)
  mortality(l) = Z
}
snail.growth(0)
plot(snail)
`;

/** A fit that takes minutes, for its two traits and forty years. */
const LONG_FIT = `model stock {
  param Z[1..40] = 0.3 in 0..
  vary L ~ normal(100, 10)
  vary K ~ gamma(0.3, 0.05)
  growth(l) = K * (L - l)
  mortality(l, t) = Z[t]
}
let sizes = [size_data([15, 35, 55, 75, 95], count = [9, 7, 8, 5 + i, 3], bin = 20, time = i) for i in 1..40]
let f = fit([s ~ stock for s in sizes])
f.nll
"after"
`;

/**
 * @param {string} name
 * @param {string | undefined} script
 * @param {(lab: Awaited<ReturnType<typeof openLab>>) => Promise<void>} body
 * @param {{ width: number, height: number }} [viewport]
 */
function inLab(name, script, body, viewport) {
  test(name, async () => {
    const lab = await openLab(browser, script, viewport);
    try {
      await body(lab);
      assert.deepEqual(lab.faults, []);
    } finally {
      await lab.close();
    }
  });
}

/**
 * @param {Page} page
 * @param {string} text
 */
async function typeAtEnd(page, text) {
  await page.locator("#code").press("Control+End");
  await page.keyboard.type(text);
}

/**
 * @param {Page} page
 * @param {string} name
 * @param {Buffer} bytes
 */
async function drop(page, name, bytes) {
  const file = { name, bytes: [...bytes] };
  const dataTransfer = await page.evaluateHandle(({ name, bytes }) => {
    const transfer = new DataTransfer();
    transfer.items.add(new File([new Uint8Array(bytes)], name));
    return transfer;
  }, file);
  await page.dispatchEvent("#output", "drop", { dataTransfer });
}

/**
 * @param {Page} page
 * @param {string} name
 */
async function downloaded(page, name) {
  const [download] = await Promise.all([page.waitForEvent("download"), page.getByRole("button", { name }).click()]);
  return readFileSync(await download.path());
}

/** @param {Page} page */
const firstValue = async (page) => Number(await page.locator("#results .sfm-result").first().innerText());

inLab("results follow the typing, and only new statements run", SNAIL, async ({ page, ran }) => {
  await shows(page, "plot(snail)");
  assert.equal(await firstValue(page), 30);
  assert.equal(await page.locator("#painted .keyword").first().innerText(), "model");
  ran.length = 0;
  await typeAtEnd(page, "6 * 7");
  await shows(page, "42");
  assert.deepEqual([...new Set(ran)], [9]);
});

inLab("a drag redraws, and can be written into the script", SNAIL, async ({ page }) => {
  await shows(page, "plot(snail)");
  const before = await page.locator("#results svg").innerHTML();
  const K = await drag(page, "K of snail", 0.8);
  await shows(page, "plot(snail)");
  assert.ok(K > 0.75 && K < 0.85);
  assert.ok(Math.abs((await firstValue(page)) - 100 * K) < 1e-9);
  assert.notEqual(await page.locator("#results svg").innerHTML(), before);
  assert.equal(await drag(page, "K of snail", 1.2), 1);
  await shows(page, "plot(snail)");
  await page.getByRole("button", { name: "Write into script" }).click();
  assert.equal(await page.locator("#code").inputValue(), SNAIL.replace("0.3", "1"));
  await page.locator("#moved.unmoved").waitFor();
  assert.equal(await firstValue(page), 100);
});

inLab("a number typed in the script wins over its slider", SNAIL, async ({ page }) => {
  await drag(page, "K of snail", 0.8);
  await page.locator("#code").fill(SNAIL.replace("0.3", "0.25"));
  await shows(page, /25\s*$/);
  const exact = page.getByRole("textbox", { name: "K of snail" });
  assert.equal(await exact.inputValue(), "0.25");
  await exact.fill("7");
  await exact.press("Enter");
  assert.equal(await exact.getAttribute("aria-invalid"), "true");
  await exact.blur();
  assert.equal(await exact.inputValue(), "0.25");
  assert.equal(await firstValue(page), 25);
});

const KEYED = `model m {
  const M[["north", "south"]] = [2, 3]
  const site = "north"
  param F[2001..2010] = 10 in 0..
  mortality(l) = M[site] + F[2005]
}
m.mortality(1)
`;

inLab("keyed values and texts have controls too", KEYED, async ({ page }) => {
  await shows(page, /12\s*$/);
  await page.getByRole("combobox", { name: "site of m" }).selectOption("south");
  await shows(page, /13\s*$/);
  await page.getByText("F, 10 values").click();
  await page.getByRole("slider", { name: "F[2005] of m" }).press("Home");
  await shows(page, /\)\s*3\s*$/);
});

inLab("an error is marked where it is, and what it does not touch still runs", SNAIL, async ({ page }) => {
  await shows(page, "plot(snail)");
  await page.locator("#code").fill(`"🐌"\n${SNAIL.replace("K * (100", '1 + 0 * len(["🐌"]) * Q * (100')}1 + 1`);
  await shows(page, "This needs snail");
  assert.equal(await page.locator("#painted .marked").innerText(), "Q");
  assert.match(await page.locator("#problem").innerText(), /Line 5: Q is not defined\nHelp: /);
  assert.match(await page.locator("#results article").last().innerText(), /2$/);
  assert.equal(await page.getByRole("slider").count(), 2);
  await page.locator("#code").fill(`${SNAIL}(1 +`);
  await page.locator("#problem", { hasText: "Line 9" }).waitFor();
  assert.equal(await page.locator("#results article:not(.stale)").count(), 0);
});

inLab("a dropped file is shown and can be read, and reaches the disk only when asked", "", async ({ page, folder }) => {
  const text = "size;site\n1,5;<b>a</b>\nNA;b\n2,5;c\n";
  await drop(page, "my snails.csv", Buffer.from(text));
  await page.locator("#previews", { hasText: /1.5 to 2.5.*1 missing/ }).waitFor();
  assert.equal(await page.locator("#previews td", { hasText: "<b>a</b>" }).count(), 1);
  await page.getByRole("button", { name: "Use in the script" }).click();
  await typeAtEnd(page, "my_snails_rows.size[1] + my_snails_rows.size[3]");
  await shows(page, /4\s*$/);
  assert.deepEqual(readdirSync(folder), ["script.sfm"]);
  await page.getByRole("button", { name: "put in the folder" }).click();
  await page.locator("#files").waitFor({ state: "hidden" });
  assert.equal(readFileSync(join(folder, "my snails.csv"), "utf8"), text);
  writeFileSync(join(folder, "my snails.csv"), "size\n10\n20\n30\n");
  await shows(page, /40\s*$/);
  await drop(page, "book.xlsx", readFileSync("tests/files/simulated.xlsx"));
  await page.locator("#previews article", { hasText: "book.xlsx" }).getByText("13001").first().waitFor();
});

inLab("a long fit can be stopped, and stays stopped", LONG_FIT, async ({ page, ran }) => {
  await page.locator("article.running", { hasText: "let f = fit" }).waitFor();
  await typeAtEnd(page, "# a remark");
  await page.getByText(/Running for [1-9]/).waitFor();
  await drop(page, "later.csv", Buffer.from("size\n1\n"));
  await page.getByText("That will be done once").waitFor();
  await page.locator("article.running").getByRole("button", { name: "Stop" }).click();
  await page.locator("#previews", { hasText: "later.csv" }).waitFor();
  await shows(page, "Stopped.");
  await shows(page, "This needs f");
  await shows(page, "after");
  await typeAtEnd(page, "\n6 * 7");
  await shows(page, "42");
  assert.equal(ran.filter((line) => line === 9).length, 1);
  await page.getByRole("button", { name: "Run again" }).click();
  await page.locator("article.running").waitFor();
  await page.keyboard.press("Escape");
  await shows(page, "Stopped.");
});

const STUDY = `model m { param K = 0.3 in 0..; growth(l) = K * (100 - l); error_sd(l) = 1 }
trial(seed) = fit(draw_tags(m, from = 10..80, time = 1, seed = seed) ~ m)
study(trial, m, replicates = 1000000, seed = 1)`;

inLab("replicates show how far they have come", STUDY, async ({ page }) => {
  await page.locator('progress[max="1000000"]').waitFor();
});

inLab("the page follows the file, and never saves over a change to it", SNAIL, async ({ page, file, folder }) => {
  await shows(page, "plot(snail)");
  writeFileSync(file, "1 + 10\r\n");
  await shows(page, "11");
  await typeAtEnd(page, "2");
  await page.keyboard.press("Control+s");
  await page.locator("#name", { hasText: /^script.sfm$/ }).waitFor();
  assert.equal(readFileSync(file, "utf8"), "1 + 10\r\n2");
  await typeAtEnd(page, "3");
  writeFileSync(file, "theirs");
  await page.keyboard.press("Control+s");
  await page.getByRole("button", { name: "Save mine under another name" }).click();
  await page.keyboard.press("Enter");
  await page.getByText("there is a file called script.sfm already").waitFor();
  await page.getByLabel("Name").fill("mine");
  await page.keyboard.press("Enter");
  await page.locator("#name", { hasText: /^mine.sfm$/ }).waitFor();
  assert.equal(readFileSync(file, "utf8"), "theirs");
  assert.equal(readFileSync(join(folder, "mine.sfm"), "utf8"), "1 + 10\n23");
});

inLab("what a script saves stays in the lab until it is asked for", "", async ({ page, folder }) => {
  writeFileSync(join(folder, "old.csv"), "precious");
  await typeAtEnd(page, 'save([7, 8], "old.csv")\nsum(read("old.csv").value)');
  await shows(page, "15");
  await page.getByRole("button", { name: "replace the folder's" }).click();
  assert.equal(readFileSync(join(folder, "old.csv"), "utf8"), "precious");
  await page.getByRole("button", { name: "Replace it" }).click();
  await page.getByText("it is in the folder").waitFor();
  assert.equal(readFileSync(join(folder, "old.csv"), "utf8"), '"value"\n7\n8\n');
});

inLab("figures and tables can be downloaded", `${SNAIL}table(a = [1, 2])`, async ({ page, folder }) => {
  await shows(page, "table(a");
  const starts = { pdf: "%PDF", png: "\x89PNG", svg: "<svg" };
  for (const [form, start] of Object.entries(starts)) {
    assert.equal((await downloaded(page, `the figure as ${form}`)).toString("latin1", 0, 4), start);
  }
  assert.equal(String(await downloaded(page, "the table as csv")), '"a"\n1\n2\n');
  assert.equal((await downloaded(page, "the table as xlsx")).toString("latin1", 0, 2), "PK");
  assert.ok(!existsSync(join(folder, "result.csv")));
});

const MARKUP = '<img src=x onerror="document.title=1">';

inLab(
  "users' text stays text",
  `let s = '${MARKUP}'\ns\ntable(a = [s])\nplot([1, 2], [1, 2], title = s)\nmodel m { const c = s }\nread(s)`,
  async ({ page }) => {
    await shows(page, "there is no file");
    assert.equal(await page.locator("#results article", { hasText: MARKUP }).count(), 4);
    assert.equal(await page.locator("img").count(), 0);
  },
);

inLab("with no file, the keyboard alone opens a lesson and moves a slider", undefined, async ({ page, folder }) => {
  await page.getByRole("button", { name: "1. Growth and mortality" }).waitFor();
  await page.keyboard.press("Enter");
  await shows(page, "growth-dominated");
  while (!(await page.locator("input[type=range]:focus").count())) await page.keyboard.press("Tab");
  await page.keyboard.press("ArrowRight");
  assert.equal(await page.getByRole("textbox", { name: "K of snail" }).inputValue(), "0.301");
  await page.getByRole("button", { name: "Examples" }).press("Enter");
  await page.getByRole("button", { name: "red_urchin" }).press("Enter");
  await page.getByText("data/simulated_tags.csv").last().waitFor();
  await shows(page, "line");
  assert.equal(await page.locator("aside.error").count(), 0);
  assert.deepEqual(readdirSync(folder), []);
});

inLab(
  "in a narrow window, the script, a plot and the sliders are all in view",
  SNAIL,
  async ({ page }) => {
    await shows(page, "plot(snail)");
    assert.ok(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth));
    for (const part of ["#editor", "#output", "#controls", "#results svg"]) {
      const box = await page.locator(part).boundingBox();
      assert.ok(box && box.x + box.width <= 380 && box.y < 700 && box.height > 60, part);
    }
  },
  { width: 380, height: 720 },
);

inLab("the page says when the lab has gone", SNAIL, async ({ page, lab }) => {
  await shows(page, "plot(snail)");
  lab.kill();
  assert.equal(String(await downloaded(page, "Download the script")), SNAIL);
});

inLab("without the token, the browser is refused", SNAIL, async ({ address }) => {
  const stranger = await browser.newPage();
  const { origin } = new URL(address);
  for (const path of ["/", "/main.js", `/${"0".repeat(48)}/`]) {
    assert.equal((await stranger.goto(origin + path))?.status(), 403);
  }
  const opens = (/** @type {string} */ url) =>
    new Promise((resolve) =>
      Object.assign(new WebSocket(url), { onopen: () => resolve(true), onerror: () => resolve(false) }),
    );
  const socket = (/** @type {string} */ base) => `${base.replace("http", "ws")}session`;
  assert.equal(await stranger.evaluate(opens, socket(`${origin}/`)), false);
  assert.equal(await stranger.evaluate(opens, socket(address)), true);
  await stranger.close();
});
