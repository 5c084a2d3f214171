// Joins the parts of the page, and gives the buttons and keys their jobs.

import { Connection } from "./connection.js";
import { bytesOf, download, find, notify, notifyOf } from "./dom.js";
import { Editor } from "./editor.js";
import { Files } from "./files.js";
import { browse, stock } from "./library.js";
import { Results } from "./results.js";
import { Runner } from "./runner.js";
import { Script } from "./script.js";
import { Sliders } from "./sliders.js";

/** @import { Message } from "./connection.js" */
/** @import { Entry } from "./library.js" */
/** @import { Page } from "./runner.js" */

const TEXT_SIZES = [13, 16, 19, 23, 28];
const BINARY_FORMS = ["png", "pdf", "xlsx"];

const page = /** @type {Page} */ ({});
const runner = new Runner(page);
const connection = new Connection(hear);
const editor = new Editor(() => {
  script.showName();
  runner.afterTyping();
});
const script = new Script(connection, editor, () => runner.soon());
const sliders = new Sliders(() => {
  results.dim();
  runner.soon();
});
const files = new Files(page, runner);
const results = new Results({
  select: (place) => editor.select(place),
  stop: () => runner.stop(),
  resume: (key) => runner.resume(key),
  download: (statement, part, form, line) => runner.between(() => fetchResult(statement, part, form, line)),
});
Object.assign(page, { connection, editor, files, results, script, sliders });

/** @param {Message} message */
function hear(message) {
  if (message.type === "document") script.follow(message);
  if (message.type === "changed") runner.soon();
  if (message.type === "lab") {
    [editor.keywords, editor.rules] = [new Set(message.keywords), new Set(message.rules)];
    stock({ lessons: message.lessons, examples: message.examples }, open);
    script.showName();
    if (!message.has_file) browse();
  }
  if (message.type === "closed") {
    results.dim();
    notify("The lab has been closed. Start `sfm lab` again, and open the address that it prints.", {
      "Download the script": () => script.download(),
    });
  }
}

/** @param {Entry} entry */
function open(entry) {
  const begin = () => {
    runner.between(async () => {
      sliders.reset();
      sliders.show([], true);
      results.clear();
      await script.start(`${entry.name}.sfm`, entry.code);
      await files.replaceAll(entry.files);
      find("editor", HTMLElement).scrollTop = 0;
    });
    runner.abandon();
  };
  if (!script.isEdited) return begin();
  notify(`Your changes to ${script.name} are not saved.`, {
    [`Drop them, and open ${entry.name}`]: begin,
    "Keep working": () => {},
  });
}

/**
 * @param {number} statement
 * @param {number} part
 * @param {string} form
 * @param {number} line
 */
async function fetchResult(statement, part, form, line) {
  const end = await connection.ask("get", { statement, part, as: [form] }, (event) => {
    if (event.type === "note") return notify(event.message);
    const name = `${script.name.replace(/\.sfm$/, "")}_line_${line}${part ? `_${part + 1}` : ""}.${form}`;
    download(name, BINARY_FORMS.includes(form) ? bytesOf(event[form]) : event[form]);
  });
  if (end.type === "error") notifyOf(end);
}

function adoptSliders() {
  if (!runner.isCurrent || editor.hasFaults) return notify("Wait until the script has run without errors.");
  const edits = sliders.edits(script.name);
  for (const { written, text } of edits) editor.replace(written, text);
  if (edits.length < sliders.moved.length) {
    notify("A value that is keyed, worked out, or declared in another file must be typed in by hand.");
  }
}

let textSize = TEXT_SIZES.indexOf(16);

/** @param {number} change */
function resizeText(change) {
  textSize = Math.min(Math.max(textSize + change, 0), TEXT_SIZES.length - 1);
  document.documentElement.style.fontSize = `${TEXT_SIZES[textSize]}px`;
}

const commands = {
  stop: () => runner.stop(),
  browse,
  save: () => script.save(),
  adopt: adoptSliders,
  smaller: () => resizeText(-1),
  larger: () => resizeText(1),
  fold() {
    find("fold", HTMLElement).textContent = document.body.classList.toggle("folded") ? "Show script" : "Hide script";
  },
};
for (const [id, command] of Object.entries(commands)) find(id, HTMLElement).onclick = command;

addEventListener("keydown", (event) => {
  const isCommand = event.ctrlKey || event.metaKey;
  if (isCommand && event.key === "s") {
    event.preventDefault();
    void script.save();
  }
  if (isCommand && event.key === "Enter") runner.resume();
  if (event.key === "Escape" && !document.querySelector("dialog[open]")) runner.stop();
});
