// The lessons and the examples to choose from.

import { button, find, make } from "./dom.js";

/** @typedef {{ name: string, title: string, code: string, files: { path: string, bytes: string }[] }} Entry */

/**
 * @param {{ lessons: Entry[], examples: Entry[] }} offer
 * @param {(entry: Entry) => void} onChoice
 */
export function stock({ lessons, examples }, onChoice) {
  /** @type {(entry: Entry, ...label: (Node | string)[]) => HTMLElement} */
  const item = (entry, ...label) => {
    const choice = button("", () => {
      find("library", HTMLDialogElement).close();
      onChoice(entry);
    });
    choice.append(...label);
    return make("li", {}, choice);
  };
  const blank = { name: "untitled", title: "An empty script", code: "", files: [] };
  const lesson = (/** @type {Entry} */ entry) => item(entry, make("b", {}, entry.title));
  const example = (/** @type {Entry} */ entry) => item(entry, make("b", {}, entry.name), ` ${entry.title}`);
  find("lessons", HTMLElement).replaceChildren(...[...lessons, blank].map(lesson));
  find("examples", HTMLElement).replaceChildren(...examples.map(example));
}

export function browse() {
  find("library", HTMLDialogElement).showModal();
  find("lessons", HTMLElement).querySelector("button")?.focus();
}
