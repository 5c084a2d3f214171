// The script's text, in colour and with its errors marked.

import { arrange, button, errorBox, find, make } from "./dom.js";

/** @import { Fault, Place } from "./connection.js" */

const TOKEN =
  /(?<comment>#.*)|(?<quoted>"(?:\\"|[^"])*"?|'[^']*'?)|(?<numeral>\d+(?:\.\d+)?(?:[eE][-+]?\d+)?)|(?<word>[\p{L}_][\p{L}\p{N}_]*)|[^]/gu;
/** Each is a keyword only where a name follows it. */
const DECLARING = /^(?:random|observe|gear) +[\p{L}_]/u;

export class Editor {
  #area = find("code", HTMLTextAreaElement);
  #painted = find("painted", HTMLElement);
  #problem = find("problem", HTMLElement);
  /** @type {Map<string, HTMLElement[]>} The painted lines, by their text and marks. */
  #lines = new Map();
  /** @type {(Fault & Place)[]} */
  #faults = [];
  keywords = new Set();
  rules = new Set();

  /** @param {() => void} onEdit */
  constructor(onEdit) {
    this.#area.addEventListener("input", () => {
      this.#faults = [];
      this.#paint();
      // The box has no scroll of its own, but a browser may give it some before the copy has grown.
      this.#area.scrollTop = 0;
      onEdit();
    });
    this.#area.addEventListener("keydown", (event) => {
      if (event.key !== "Enter" || event.ctrlKey || event.metaKey || event.isComposing) return;
      event.preventDefault();
      const line = this.text.slice(0, this.#area.selectionStart).split("\n").pop() ?? "";
      const indent = line.slice(0, line.length - line.trimStart().length);
      this.#type(`\n${indent}${line.trimEnd().endsWith("{") ? "  " : ""}`);
    });
  }

  get hasFaults() {
    return this.#faults.length > 0;
  }

  get text() {
    return this.#area.value;
  }

  set text(text) {
    const cursor = this.#area.selectionStart;
    this.#area.value = text;
    this.#area.setSelectionRange(cursor, cursor);
    this.mark([]);
  }

  /** @param {(Fault & Place)[]} faults The first is also explained below the script. */
  mark(faults) {
    if (JSON.stringify(faults) !== JSON.stringify(this.#faults) || !faults.length) {
      const explain = (/** @type {Fault & Place} */ fault) =>
        errorBox(
          fault,
          button(`Line ${fault.line}`, () => this.select(fault), "quiet"),
        );
      this.#problem.replaceChildren(...faults.slice(0, 1).map(explain));
    }
    this.#faults = faults;
    const height = this.#problem.offsetHeight;
    this.#problem.hidden = faults.length === 0;
    this.#paint();
    // The explanation takes room, and must not cover the line that is being typed.
    if (document.activeElement === this.#area && this.#problem.offsetHeight > height) {
      const line = this.text.slice(0, this.#area.selectionEnd).split("\n").length;
      this.#painted.children[line - 1].scrollIntoView({ block: "nearest" });
    }
  }

  /** @param {Place} place */
  select({ line, column, end_line, end_column }) {
    // It cannot take the focus while it is hidden.
    if (document.body.classList.contains("folded")) find("fold", HTMLElement).click();
    this.#area.focus({ preventScroll: true });
    this.#area.setSelectionRange(this.#offset(line, column), this.#offset(end_line, end_column));
    this.#painted.children[line - 1]?.scrollIntoView({ block: "nearest" });
  }

  /**
   * @param {Place} place
   * @param {string} text
   */
  replace(place, text) {
    this.select(place);
    this.#type(text);
  }

  /** @param {string} line Goes at the top, below any opening comment, so that all the script can use it. */
  addLine(line) {
    const at = this.text.split("\n").findIndex((own) => !own.startsWith("#"));
    const end = { line: at < 0 ? Infinity : at + 1, column: 1 };
    const place = { file: "", ...end, end_line: end.line, end_column: 1 };
    this.replace(place, at < 0 ? `\n${line}\n` : `${line}\n`);
  }

  /** @param {string} text */
  #type(text) {
    // The only way to change the text that Ctrl+Z can undo.
    if (document.execCommand("insertText", false, text)) return;
    this.#area.setRangeText(text, this.#area.selectionStart, this.#area.selectionEnd, "end");
    this.#area.dispatchEvent(new Event("input"));
  }

  /**
   * @param {number} line
   * @param {number} column Counted in characters, which may each take two places in a string.
   */
  #offset(line, column) {
    const lines = this.text.split("\n");
    const before = lines.slice(0, line - 1).reduce((sum, own) => sum + own.length + 1, 0);
    return before + [...(lines[line - 1] ?? "")].slice(0, column - 1).join("").length;
  }

  #paint() {
    const old = this.#lines;
    this.#lines = new Map();
    const lines = this.text.split("\n").map((text, at) => {
      const marks = this.#faults.flatMap((fault) => marksOn(at + 1, text, fault));
      const key = JSON.stringify([text, marks]);
      const line = old.get(key)?.shift() ?? this.#line(text, marks);
      if (!this.#lines.get(key)?.push(line)) this.#lines.set(key, [line]);
      return line;
    });
    arrange(this.#painted, lines);
  }

  /**
   * @param {string} text
   * @param {[number, number][]} marks
   */
  #line(text, marks) {
    const line = make("div", { className: marks.length ? "faulty" : "" });
    for (const token of text.matchAll(TOKEN)) {
      const end = token.index + token[0].length;
      const isMarked = marks.some(([from, to]) => from < end && token.index < to);
      const className = `${this.#style(token, text)} ${isMarked ? "marked" : ""}`.trim();
      line.append(className ? make("span", { className }, token[0]) : token[0]);
    }
    line.normalize();
    return line;
  }

  /**
   * @param {RegExpExecArray} token
   * @param {string} line
   */
  #style({ 0: text, groups = {}, index }, line) {
    if (!groups.word) return Object.keys(groups).find((kind) => groups[kind]) ?? "";
    if (this.keywords.has(text) || DECLARING.test(line.slice(index))) return "keyword";
    return this.rules.has(text) && line[index + text.length] === "(" ? "rule" : "";
  }
}

/**
 * The stretch of a line that a fault covers. A long place is marked by its first line alone.
 * @param {number} number
 * @param {string} text
 * @param {Place} place
 * @returns {[number, number][]}
 */
function marksOn(number, text, { line, column, end_line, end_column }) {
  if (number !== line) return [];
  const offset = (/** @type {number} */ at) => [...text].slice(0, at - 1).join("").length;
  // A place at the very end has the last character to point at.
  const from = Math.min(offset(column), text.length - 1);
  return [[from, Math.max(from + 1, end_line === line ? offset(end_column) : text.length)]];
}
