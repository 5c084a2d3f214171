// Deciding when to run the script. One run is under way at a time, and the latest change follows it.

import { find, notify } from "./dom.js";

/** @import { Connection, Fault, Message, Place } from "./connection.js" */
/** @import { Editor } from "./editor.js" */
/** @import { Files } from "./files.js" */
/** @import { Results } from "./results.js" */
/** @import { Script } from "./script.js" */
/** @import { Slider, Sliders } from "./sliders.js" */

/**
 * @typedef {object} Page
 * @property {Connection} connection
 * @property {Editor} editor
 * @property {Files} files
 * @property {Results} results
 * @property {Script} script
 * @property {Sliders} sliders
 * @typedef {{ code: string, moved: string, began: number, running?: Message }} Run
 */

/** A run may go on this long after it is outdated, so that a drag shows results on its way. */
const GRACE_MS = 300;
/** The pause in typing after which the script is run. */
const TYPING_MS = 200;
const WAITING = "That will be done once the script has run, or been stopped.";

export class Runner {
  #page;
  /** @type {Run | undefined} */
  #run;
  #isWanted = false;
  /** @type {Set<number>} The statements that the user has stopped. */
  #stopped = new Set();
  /** @type {(() => Promise<void>)[]} */
  #errands = [];
  #typing = 0;
  #grace = 0;

  /** @param {Page} page */
  constructor(page) {
    this.#page = page;
  }

  /** Whether the results, and the places that they name, belong to the script as it stands. */
  get isCurrent() {
    return !this.#run && !this.#typing;
  }

  afterTyping() {
    clearTimeout(this.#typing);
    this.#typing = window.setTimeout(() => this.soon(), TYPING_MS);
  }

  /** Runs the script now, or when the run under way is over. That is cut short if it is outdated. */
  soon() {
    clearTimeout(this.#typing);
    this.#typing = 0;
    this.#isWanted = true;
    if (this.#run) this.#cutIfOutdated();
    else void this.#work();
  }

  /**
   * Does something in the session, and then runs the script. Errands take their turn between runs,
   * so that no interrupt can fall on one.
   * @param {() => Promise<void>} errand
   */
  between(errand) {
    const told = setTimeout(() => this.#run?.running && notify(WAITING), GRACE_MS);
    this.#errands.push(() => {
      clearTimeout(told);
      if (find("notice", HTMLElement).textContent?.startsWith(WAITING)) notify("");
      return errand();
    });
    this.soon();
  }

  /** Stops the statement that is running, and goes on with those that can do without it. */
  stop() {
    if (!this.#run?.running) return;
    this.#stopped.add(this.#run.running.key);
    this.abandon();
  }

  abandon() {
    if (this.#run?.running) this.#page.connection.interrupt();
    this.soon();
  }

  /** @param {number} [key] Without one, all that were stopped. */
  resume(key) {
    if (key === undefined) this.#stopped.clear();
    else this.#stopped.delete(key);
    this.soon();
  }

  #cutIfOutdated() {
    clearTimeout(this.#grace);
    const run = this.#run;
    if (!run?.running || !this.#isWanted) return;
    const wait = run.began + GRACE_MS - performance.now();
    if (wait > 0) {
      this.#grace = window.setTimeout(() => this.#cutIfOutdated(), wait);
      return;
    }
    // A change to a comment, or below a slow statement, is no reason to start it again.
    const { editor, sliders, connection } = this.#page;
    const end = essence(run.code.split("\n").slice(0, run.running.end_line).join("\n"));
    const isSame = essence(editor.text).startsWith(end) && JSON.stringify(sliders.moved) === run.moved;
    if (!isSame) connection.interrupt();
  }

  async #work() {
    const [status, stop] = [find("status", HTMLElement), find("stop", HTMLElement)];
    const slow = setTimeout(() => {
      status.textContent = "Running…";
      stop.hidden = false;
    }, GRACE_MS);
    document.body.ariaBusy = "true";
    while (this.#isWanted) {
      this.#run = { code: "", moved: "", began: 0 };
      while (this.#errands.length) await this.#errands.shift()?.();
      this.#isWanted = false;
      await this.#once();
    }
    clearTimeout(slow);
    this.#run = undefined;
    [status.textContent, stop.hidden, document.body.ariaBusy] = ["", true, "false"];
  }

  async #once() {
    const { connection, editor, files, results, script, sliders } = this.#page;
    const { name, folder } = script;
    const [code, moved] = [editor.text, sliders.moved];
    const lines = code.split("\n");
    /** @type {Run} */
    const run = { code, moved: JSON.stringify(moved), began: performance.now() };
    /** @type {(Fault & Place)[]} */
    const faults = [];
    /** @type {Slider[]} */
    const declared = [];
    let isWhole = true;
    // Each is shown as soon as it is known, in case a slow statement follows.
    const showFindings = (/** @type {boolean} */ isLast) => {
      if (editor.text !== code) return;
      editor.mark([...faults]);
      sliders.show(declared, isLast && isWhole);
    };
    let findings = 0;
    this.#run = run;
    results.begin();
    const request = { code, name, folder, moved, skip: [...this.#stopped], known: results.known };
    const end = await connection.ask("script", request, (event) => {
      if (event.type === "progress") return results.progress(event);
      clearTimeout(findings);
      results.add(event, lines[event.line - 1].trim());
      run.running = event.state === "running" ? event : undefined;
      if (run.running) {
        findings = window.setTimeout(() => showFindings(false), GRACE_MS);
        return this.#cutIfOutdated();
      }
      isWhole &&= event.state === "done" && !event.error;
      for (const slider of event.sliders ?? []) declared.push(slider);
      // A fault in another file is marked at the statement that led there.
      if (event.error) faults.push(event.error.file === name ? event.error : { ...event.error, ...placeOf(event) });
    });
    clearTimeout(findings);
    run.running = undefined;
    results.end(end.type === "done");
    if (end.type === "done") {
      showFindings(true);
      files.show(end.files);
    } else if (end.code === "interrupted") {
      this.#isWanted = true;
    } else if (end.code !== "closed" && editor.text === code) {
      editor.mark([{ file: name, line: 1, column: 1, end_line: 1, end_column: 1, ...end }]);
    }
  }
}

/**
 * A script without its blank lines and its lines of comment.
 * @param {string} code
 */
function essence(code) {
  const lines = code.split("\n").filter((line) => !/^\s*(#|$)/.test(line));
  return `${lines.join("\n")}\n`;
}

/** @param {Message} event */
function placeOf({ file, line, column, end_line, end_column }) {
  return { file, line, column, end_line, end_column };
}
