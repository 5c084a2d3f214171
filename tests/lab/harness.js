// Starting a lab in a folder of its own, and a browser to drive it.

import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { createInterface } from "node:readline";
import { chromium } from "playwright-core";

/** @import { Browser, Page } from "playwright-core" */

const PROGRAM = resolve(process.env.SFM ?? "target/debug/sfm");

export function launch() {
  const found = execFileSync("sh", ["-c", 'command -v "${CHROMIUM:-chromium}"'], { encoding: "utf8" });
  return chromium.launch({ executablePath: found.trim(), args: ["--disable-quic"] });
}

/**
 * Opens a lab on `script.sfm` with this text, or on no file.
 * @param {Browser} browser
 * @param {string | undefined} script
 */
export async function openLab(browser, script, viewport = { width: 1280, height: 800 }) {
  const folder = mkdtempSync(join(tmpdir(), "sfm-lab-"));
  const file = join(folder, "script.sfm");
  if (script !== undefined) writeFileSync(file, script);
  const lab = spawn(PROGRAM, ["lab", "--no-open", ...(script === undefined ? [] : ["script.sfm"])], { cwd: folder });
  const [address] = await once(createInterface(lab.stdout), "line");
  const page = await browser.newPage({ viewport });
  /** @type {string[]} Errors in the page, and requests that leave the lab. */
  const faults = [];
  page.on("pageerror", (error) => faults.push(String(error)));
  page.on("console", (message) => message.type() === "error" && faults.push(message.text()));
  page.on("request", (request) => request.url().startsWith(address) || faults.push(request.url()));
  /** @type {number[]} The first line of each statement that the engine has begun. */
  const ran = [];
  page.on("websocket", (socket) =>
    socket.on("framereceived", ({ payload }) => {
      const event = JSON.parse(String(payload));
      if (event.state === "running") ran.push(event.line);
    }),
  );
  await page.goto(address);
  const close = async () => {
    await page.close();
    lab.kill();
    rmSync(folder, { recursive: true });
  };
  return { page, address: String(address), folder, file, faults, ran, lab, close };
}

/**
 * Waits until no run is under way and the results hold this text.
 * @param {Page} page
 * @param {string | RegExp} text
 */
export function shows(page, text) {
  return page.locator('body[aria-busy="false"] #results article:not(.stale)', { hasText: text }).first().waitFor();
}

/**
 * Drags a slider's thumb from where it is to a share of the way along its track.
 * @param {Page} page
 * @param {string} name
 * @param {number} share
 */
export async function drag(page, name, share, steps = 8) {
  const slider = page.getByRole("slider", { name, exact: true });
  const box = await slider.boundingBox();
  if (!box) throw new Error(`${name} is not on the page`);
  const y = box.y + box.height / 2;
  await page.mouse.move(box.x + box.width / 3, y);
  await page.mouse.down();
  await page.mouse.move(box.x + box.width * share, y, { steps });
  await page.mouse.up();
  return Number(await slider.inputValue());
}
