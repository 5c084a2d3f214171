// Building the page. Users' text goes in as text, never as markup.

/** @import { Fault, Note } from "./connection.js" */

/**
 * @template {HTMLElement} T
 * @param {string} id
 * @param {new () => T} kind
 * @returns {T}
 */
export function find(id, kind) {
  const found = document.getElementById(id);
  if (!(found instanceof kind)) throw new Error(`the page has no ${id}`);
  return found;
}

/**
 * @template {keyof HTMLElementTagNameMap} K
 * @param {K} tag
 * @param {Partial<HTMLElementTagNameMap[K]>} properties
 * @param {...(Node | string)} children
 * @returns {HTMLElementTagNameMap[K]}
 */
export function make(tag, properties = {}, ...children) {
  const element = document.createElement(tag);
  Object.assign(element, properties);
  element.append(...children);
  return element;
}

/**
 * @param {string} label
 * @param {() => void} onclick
 */
export function button(label, onclick, className = "") {
  return make("button", { type: "button", className, onclick }, label);
}

/**
 * A message, with what is between backticks set as code.
 * @param {string} text
 */
export function prose(text) {
  return text.split(/`([^`]*)`/).map((part, at) => (at % 2 ? make("code", {}, part) : part));
}

/** @param {Note} note */
export function noteBox({ level, message }) {
  const heading = make("b", {}, level === "warning" ? "Warning: " : "Note: ");
  return make("aside", { className: level }, heading, ...prose(message));
}

/**
 * @param {Fault} fault
 * @param {Node | string} heading
 */
export function errorBox({ message, help }, heading = "Error") {
  const parts = [make("b", {}, heading, ": "), ...prose(message), "\n", make("b", {}, "Help: ")];
  return make("aside", { className: "error" }, ...parts, ...prose(help));
}

/**
 * A result. The engine has escaped all the text in it.
 * @param {string} html
 */
export function fragment(html) {
  const holder = make("div", { innerHTML: html });
  for (const figure of holder.querySelectorAll("svg")) {
    figure.style.setProperty("--width", String(figure.width.baseVal.value));
  }
  return holder;
}

/**
 * Makes these the children of `parent`, and leaves alone those that are in place, which keeps their focus.
 * @param {Element} parent
 * @param {Element[]} children
 */
export function arrange(parent, children) {
  const wanted = new Set(children);
  for (const child of [...parent.children]) if (!wanted.has(child)) child.remove();
  let next = parent.firstElementChild;
  for (const child of children) {
    if (child === next) next = child.nextElementSibling;
    else parent.insertBefore(child, next);
  }
}

/**
 * Shows a message above the page until the next one, with buttons that answer it.
 * @param {string} text
 * @param {Record<string, () => void>} choices
 */
export function notify(text, choices = { Dismiss: () => {} }) {
  const notice = find("notice", HTMLElement);
  const buttons = Object.entries(choices).map(([label, act]) =>
    button(label, () => {
      notice.hidden = true;
      act();
    }),
  );
  notice.replaceChildren(...prose(text), ...buttons);
  notice.hidden = text === "";
}

/** @param {Fault} fault */
export function notifyOf({ message, help }) {
  notify(`${message[0].toUpperCase()}${message.slice(1)}: ${help}.`);
}

/**
 * @param {string} name
 * @param {BlobPart} content
 */
export function download(name, content) {
  const href = URL.createObjectURL(new Blob([content]));
  make("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** @param {string} base64 */
export function bytesOf(base64) {
  return Uint8Array.from(atob(base64), (byte) => byte.charCodeAt(0));
}
