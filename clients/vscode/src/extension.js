// Starts `sfm lsp` for the open scripts, and again when the program's path changes.

const os = require("node:os");
const vscode = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

const { findProgram } = require("./program");

/** @type {LanguageClient | undefined} */
let client;

/** @param {vscode.ExtensionContext} context */
function activate(context) {
  const fileEvents = vscode.workspace.createFileSystemWatcher("**/*.sfm");
  const outputChannel = vscode.window.createOutputChannel("sfm", { log: true });
  const documentSelector = ["file", "untitled"].map((scheme) => ({ scheme, language: "sfm" }));
  // Restarts wait for each other, so that there is never a second server.
  let started = Promise.resolve();
  const restart = () => {
    started = started.then(async () => {
      await deactivate();
      await start({ documentSelector, outputChannel, synchronize: { fileEvents } }).catch(explain);
    });
    return started;
  };
  context.subscriptions.push(
    fileEvents,
    outputChannel,
    vscode.commands.registerCommand("sfm.restart", restart),
    vscode.workspace.onDidChangeConfiguration((change) => change.affectsConfiguration("sfm.path") && restart()),
  );
  return restart();
}

/** @param {import("vscode-languageclient/node").LanguageClientOptions} options */
async function start(options) {
  const setting = vscode.workspace.getConfiguration("sfm").get("path", "");
  const command = findProgram(setting, process.env.PATH ?? "", os.homedir());
  client = new LanguageClient("sfm", "sfm", { command, args: ["lsp"] }, options);
  await client.start().catch(() => {
    throw new Error(`\`${command} lsp\` did not start. If that sfm is an old one, install the latest.`);
  });
}

/** @param {Error} error */
function explain(error) {
  vscode.window.showErrorMessage(error.message, "Open the setting").then((choice) => {
    if (choice) vscode.commands.executeCommand("workbench.action.openSettings", "sfm.path");
  });
}

async function deactivate() {
  // A server that never started, or has died, cannot be asked to stop.
  await client?.dispose().catch(() => undefined);
  client = undefined;
}

module.exports = { activate, deactivate };
