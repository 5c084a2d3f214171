// Files that the lab holds in memory: those dropped on it, an example's data, and what the script saves.

import { button, bytesOf, download, errorBox, find, fragment, make, noteBox, notify, notifyOf } from "./dom.js";

/** @import { Message } from "./connection.js" */
/** @import { Page, Runner } from "./runner.js" */

/** @typedef {{ path: string, saved: boolean, disk: "absent" | "same" | "different" }} Held */

const LARGEST_MB = 150;

export class Files {
  /** @type {{ path: string, folder: string }[]} */
  #given = [];
  #listed = "";
  #page;
  #runner;

  /**
   * @param {Page} page
   * @param {Runner} runner
   */
  constructor(page, runner) {
    this.#page = page;
    this.#runner = runner;
    const picker = find("picker", HTMLInputElement);
    find("add", HTMLElement).onclick = () => picker.click();
    picker.onchange = () => {
      this.#take([...(picker.files ?? [])]);
      picker.value = "";
    };
    const showTarget = (/** @type {boolean} */ isShown) => document.body.classList.toggle("dropping", isShown);
    addEventListener("dragover", (event) => {
      if (showTarget(event.dataTransfer?.types.includes("Files") ?? false)) event.preventDefault();
    });
    addEventListener("dragleave", () => showTarget(false));
    addEventListener("drop", (event) => {
      showTarget(false);
      if (!event.dataTransfer?.files.length) return;
      event.preventDefault();
      this.#take([...event.dataTransfer.files]);
    });
  }

  /** @param {{ path: string, bytes: string }[]} files In place of all that were given before. */
  async replaceAll(files) {
    for (const old of this.#given.splice(0)) await this.#page.connection.ask("hold", old);
    for (const { path, bytes } of files) await this.#hold(path, { bytes });
    find("previews", HTMLElement).replaceChildren();
  }

  /** @param {Held[]} held */
  show(held) {
    if (this.#listed === JSON.stringify(held)) return;
    this.#listed = JSON.stringify(held);
    const list = find("files", HTMLElement);
    const heading = make("h2", {}, "Files in the lab");
    const why = make("p", {}, "The script can read these here. They reach its folder only when you put them there.");
    list.replaceChildren(heading, why, ...held.map((own) => this.#line(own)));
    list.hidden = held.length === 0;
  }

  /** @param {Held} held */
  #line({ path, saved, disk }) {
    /** @type {(op: string, fields: object, then?: (end: Message) => void) => void} */
    const ask = (op, fields, then) =>
      this.#runner.between(async () => {
        const end = await this.#page.connection.ask(op, { path, folder: this.#page.script.folder, ...fields });
        if (end.type === "error") notifyOf(end);
        else then?.(end);
      });
    const replace = () =>
      notify(`The folder has another file called ${path}, which would be lost.`, {
        "Replace it": () => ask("write", { replace: true }),
        "Keep it": () => {},
      });
    const action = {
      absent: button("put in the folder", () => ask("write", {}), "quiet"),
      different: button("replace the folder's, which differs", replace, "quiet"),
      same: " (it is in the folder)",
    }[disk];
    const fetch = () => ask("fetch", {}, (end) => download(path.split(/[/\\]/).pop() ?? path, bytesOf(end.bytes)));
    const remove = saved ? [] : [button("remove", () => ask("hold", {}), "quiet")];
    return make("p", {}, make("code", {}, path), action, button("download", fetch, "quiet"), ...remove);
  }

  /** @param {File[]} files */
  #take(files) {
    for (const file of files) {
      if (file.size <= LARGEST_MB * 1e6) this.#runner.between(() => this.#preview(file));
      else notify(`${file.name} is over ${LARGEST_MB} MB. Put it in the script's folder, and \`read\` it from there.`);
    }
  }

  /** @param {File} file */
  async #preview(file) {
    const bytes = await base64Of(file);
    if (bytes === undefined) return notify(`${file.name} cannot be opened. Drop a file, not a folder.`);
    /** @type {HTMLElement[]} */
    const notes = [];
    const end = await this.#hold(file.name, { bytes, read: true }, (note) =>
      notes.push(noteBox({ level: note.level, message: note.message })),
    );
    const name = freshName(file.name, this.#page.editor);
    const use = () => this.#page.editor.addLine(`let ${name} = read("${file.name.replaceAll('"', '\\"')}")`);
    const close = button("close", () => card.remove(), "quiet");
    const caption = make(
      "div",
      { className: "caption" },
      make("h2", {}, file.name),
      button("Use in the script", use),
      close,
    );
    const body = end.type === "error" ? [errorBox(end)] : [...notes, fragment(end.html)];
    const card = make("article", {}, caption, ...body);
    find("previews", HTMLElement).prepend(card);
    card.scrollIntoView({ block: "start" });
  }

  /**
   * @param {string} path
   * @param {object} fields
   * @param {(note: Message) => void} [onNote]
   */
  #hold(path, fields, onNote) {
    const where = { path, folder: this.#page.script.folder };
    this.#given.push(where);
    return this.#page.connection.ask("hold", { ...where, ...fields }, onNote);
  }
}

/**
 * A name for a file's table that hides nothing in the script or the library.
 * @param {string} file
 * @param {{ text: string }} editor
 */
function freshName(file, { text }) {
  const stem = file
    .replace(/\.[^.]*$/, "")
    .replace(/[^A-Za-z0-9]+/g, "_")
    .replace(/^[_\d]+|_$/g, "");
  let name = `${stem.toLowerCase() || "my"}_rows`;
  while (text.includes(`let ${name} `)) name = `more_${name}`;
  return name;
}

/**
 * @param {File} file
 * @returns {Promise<string | undefined>}
 */
function base64Of(file) {
  return new Promise((resolve) => {
    const reader = new FileReader();
    reader.onload = () => resolve(String(reader.result).split("base64,")[1] ?? "");
    reader.onerror = () => resolve(undefined);
    reader.readAsDataURL(file);
  });
}
