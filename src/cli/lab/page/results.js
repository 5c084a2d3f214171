// What each statement gave, in the script's order. Whatever may be out of date is dimmed.

import { arrange, button, errorBox, find, fragment, make, noteBox, prose } from "./dom.js";

/** @import { Message, Place } from "./connection.js" */

/**
 * @typedef {object} Actions
 * @property {(place: Place) => void} select
 * @property {() => void} stop
 * @property {(key: number) => void} resume
 * @property {(statement: number, part: number, form: string, line: number) => void} download
 * @typedef {{ body: HTMLElement, parts: { name: string, is_figure: boolean }[] }} Content
 */

/** A statement that is over sooner is never shown as running. */
const PATIENCE_MS = 150;

export class Results {
  #list = find("results", HTMLElement);
  /** @type {Map<number, Content>} By the number of the statement's run. */
  #contents = new Map();
  /** @type {Map<HTMLElement, string>} What each cell shows. */
  #shown = new Map();
  /** @type {HTMLElement[]} The cells of the run under way. */
  #fresh = [];
  /** @type {Set<number>} */
  #used = new Set();
  /** @type {{ cell: HTMLElement, bar: HTMLProgressElement, timer: number } | undefined} */
  #running;
  #actions;

  /** @param {Actions} actions */
  constructor(actions) {
    this.#actions = actions;
  }

  /** The results that the engine need not send again. */
  get known() {
    return [...this.#contents.keys()];
  }

  clear() {
    this.begin();
    this.end(true);
  }

  dim() {
    for (const cell of this.#shown.keys()) cell.classList.add("stale");
  }

  begin() {
    this.#fresh = [];
    this.#used.clear();
    this.dim();
  }

  /**
   * @param {Message} event
   * @param {string} code The statement's first line.
   */
  add(event, code) {
    this.#endRunning();
    if (event.state === "running") return this.#showRunning(event, code);
    if (event.html) this.#contents.set(event.statement, { body: fragment(event.html), parts: event.parts });
    const content = this.#contents.get(event.statement);
    const { state, statement, notes = [], error, line, column, end_line, end_column, key, needs } = event;
    if (state === "done" && !content && !notes.length && !error) return;
    const signature = JSON.stringify([statement, notes, error, line, column, end_line, end_column, key, needs, code]);
    const older = /** @type {HTMLElement[]} */ ([...this.#list.children].slice(this.#fresh.length));
    // Refilling the cell that stood here keeps the page from jumping.
    const cell = older.find((own) => this.#shown.get(own) === signature) ?? older[0] ?? make("article");
    if (cell !== older[0]) this.#list.insertBefore(cell, older[0] ?? null);
    if (this.#shown.get(cell) !== signature) {
      // The same statement may stand twice in a script.
      const body = this.#used.has(statement) ? content?.body.cloneNode(true) : content?.body;
      cell.replaceChildren(this.#caption(event, code, content), ...(body ? [body] : []), ...this.#remarks(event));
    }
    this.#used.add(statement);
    this.#shown.set(cell, signature);
    cell.classList.remove("stale");
    this.#fresh.push(cell);
  }

  /** @param {Message} event */
  progress({ done, total }) {
    if (this.#running) Object.assign(this.#running.bar, { max: total, value: done });
  }

  /** @param {boolean} isWhole Whether the run reached its end, so that all older results can go. */
  end(isWhole) {
    this.#endRunning();
    if (!isWhole) return;
    arrange(this.#list, this.#fresh);
    for (const cell of this.#shown.keys()) if (!cell.isConnected) this.#shown.delete(cell);
    for (const id of this.#contents.keys()) if (!this.#used.has(id)) this.#contents.delete(id);
  }

  /**
   * @param {Message} event
   * @param {string} code
   */
  #showRunning(event, code) {
    const [began, bar, time] = [performance.now(), make("progress"), make("span")];
    const box = make("aside", { className: "idle" }, time, bar, button("Stop", this.#actions.stop));
    const cell = make("article", { className: "running" }, this.#caption(event, code), box);
    const timer = window.setInterval(() => {
      time.textContent = `Running for ${Math.floor((performance.now() - began) / 1000)} s`;
      if (!cell.isConnected) this.#list.insertBefore(cell, this.#list.children[this.#fresh.length] ?? null);
    }, PATIENCE_MS);
    this.#running = { cell, bar, timer };
  }

  #endRunning() {
    clearInterval(this.#running?.timer);
    this.#running?.cell.remove();
    this.#running = undefined;
  }

  /**
   * @param {Message} event
   * @param {string} code
   * @param {Content} [content]
   */
  #caption(event, code, content) {
    const place = /** @type {Place & Message} */ (event);
    const downloads = (content?.parts ?? []).map(({ name, is_figure }, part) => {
      const links = (is_figure ? ["svg", "png", "pdf"] : ["csv", "xlsx", "md"]).map((form) => {
        const link = button(form, () => this.#actions.download(event.statement, part, form, event.line), "quiet");
        link.ariaLabel = link.title = `Download ${name || `the ${is_figure ? "figure" : "table"}`} as ${form}`;
        return link;
      });
      return make("span", {}, name ? `${name} ↓` : "↓", ...links);
    });
    const link = button(`line ${event.line}`, () => this.#actions.select(place), "quiet");
    return make("div", { className: "caption" }, link, make("code", {}, /^["']/.test(code) ? "" : code), ...downloads);
  }

  /** @param {Message} event */
  #remarks({ state, notes = [], error, key, needs, file }) {
    const idle = (/** @type {(Node | string)[]} */ ...parts) => make("aside", { className: "idle" }, ...parts);
    if (state === "skipped")
      return [
        idle(
          "Stopped.",
          button("Run again", () => this.#actions.resume(key)),
        ),
      ];
    if (state === "waiting") return [idle(...prose(`This needs \`${needs}\`, which has no value.`))];
    const where = error?.file && error.file !== file ? `Error in ${error.file}, line ${error.line}` : "Error";
    return [...notes.map(noteBox), ...(error ? [errorBox(error, where)] : [])];
  }
}
