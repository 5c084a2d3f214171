// The extension's own logic, with stand-ins for the editor and for its language client.

const assert = require("node:assert/strict");
const fs = require("node:fs");
const path = require("node:path");
const { test } = require("node:test");
const vm = require("node:vm");

const manifest = require("../package.json");

/**
 * Loads the extension in an editor that writes down what happens.
 * @param {{ setting: string, starts: boolean }} world
 */
async function activated(world) {
  /** @type {string[]} */
  const events = [];
  /** @type {Record<string, () => Promise<void>>} */
  const commands = {};
  const vscode = {
    commands: { registerCommand: (/** @type {string} */ name, /** @type {any} */ run) => (commands[name] = run) },
    window: {
      createOutputChannel: () => ({}),
      showErrorMessage: async (/** @type {string} */ message) => void events.push(message),
    },
    workspace: {
      createFileSystemWatcher: () => ({}),
      getConfiguration: () => ({ get: () => world.setting }),
      onDidChangeConfiguration: () => ({}),
    },
  };
  class LanguageClient {
    /** @param {[string, string, { command: string, args: string[] }]} given */
    constructor(...given) {
      this.server = given[2];
    }
    async start() {
      assert.ok(world.starts);
      events.push([this.server.command, ...this.server.args].join(" "));
    }
    async dispose() {
      events.push("stop");
    }
  }
  /** @type {Record<string, unknown>} */
  const standIns = { vscode, "vscode-languageclient/node": { LanguageClient }, "./program": require("../src/program") };
  const module = { exports: /** @type {any} */ ({}) };
  const source = fs.readFileSync(path.join(__dirname, "..", manifest.main), "utf8");
  vm.compileFunction(source, ["require", "module"])((/** @type {string} */ name) => standIns[name] ?? require(name), module);
  await module.exports.activate({ subscriptions: [] });
  return { events, restart: commands[manifest.contributes.commands[0].command], deactivate: module.exports.deactivate };
}

test("one server runs at a time, and none is left", async () => {
  const { events, restart, deactivate } = await activated({ setting: process.execPath, starts: true });
  await Promise.all([restart(), restart()]);
  await deactivate();
  const start = `${process.execPath} lsp`;
  assert.deepEqual(events, [start, "stop", start, "stop", start, "stop"]);
});

test("each failure is explained, and a restart recovers from it", async () => {
  const world = { setting: "absent", starts: false };
  const { events, restart } = await activated(world);
  world.setting = process.execPath;
  await restart();
  world.starts = true;
  await restart();
  assert.match(events[0], /`sfm.path` is absent/);
  assert.match(events[1], /did not start/);
  assert.equal(events.at(-1), `${process.execPath} lsp`);
});
