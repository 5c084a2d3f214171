// The script's file: following it on the disk, and saving.

import { download, find, notify, notifyOf } from "./dom.js";

/** @import { Connection, Message } from "./connection.js" */
/** @import { Editor } from "./editor.js" */

export class Script {
  name = "untitled.sfm";
  folder = "";
  #hasFile = false;
  /** The text as it was last loaded or saved. */
  #base = "";
  /** @type {string | undefined} The file's text, while that is at odds with changes made here. */
  #rival;
  #connection;
  #editor;
  #onChange;

  /**
   * @param {Connection} connection
   * @param {Editor} editor
   * @param {() => void} onChange
   */
  constructor(connection, editor, onChange) {
    this.#connection = connection;
    this.#editor = editor;
    this.#onChange = onChange;
    const naming = find("naming", HTMLDialogElement);
    find("naming-cancel", HTMLElement).onclick = () => naming.close();
    naming.onsubmit = async (event) => {
      event.preventDefault();
      const end = await this.#write({ name: find("new-name", HTMLInputElement).value, folder: this.folder });
      if (end.type === "done") naming.close();
      else find("naming-fault", HTMLElement).textContent = `${end.message}: ${end.help}`;
    };
    addEventListener("beforeunload", (event) => this.isEdited && event.preventDefault());
  }

  get isEdited() {
    return this.#editor.text !== this.#base;
  }

  showName() {
    const state = this.isEdited ? " (edited)" : this.#hasFile ? "" : " (not saved)";
    find("name", HTMLElement).textContent = this.name + state;
    document.title = `${this.name} – sfm lab`;
  }

  /**
   * Turns to a script that has no file.
   * @param {string} name
   * @param {string} code
   */
  async start(name, code) {
    await this.#connection.ask("leave");
    [this.name, this.folder, this.#hasFile] = [name, "", false];
    this.#load(code);
  }

  /** @param {Message} message What the file now holds. */
  follow({ name, folder, code, fault }) {
    [this.name, this.folder, this.#hasFile] = [name, folder, true];
    if (fault) notify(`The script's file has gone (${fault}). Save writes it again.`);
    else if (code === this.#base) this.#settle(code);
    else if (!this.isEdited || code === this.#editor.text) this.#load(code);
    else {
      this.#rival = code;
      this.#offerChoice(code);
    }
  }

  async save() {
    if (!this.#hasFile) return this.#askName();
    const end = await this.#write({ base: this.#base });
    if (end.type === "done") return;
    if (this.#rival === undefined) notifyOf(end);
    else this.#offerChoice(this.#rival);
  }

  download() {
    download(this.name, this.#editor.text);
  }

  /** @param {string} rival */
  #offerChoice(rival) {
    notify(`${this.name} has been changed elsewhere, and here too. Saving over it would lose those changes.`, {
      "Save mine under another name": () => this.#askName(),
      "Drop mine, and take the file's": () => this.#load(rival),
    });
  }

  #askName() {
    find("new-name", HTMLInputElement).value = this.name;
    find("naming-fault", HTMLElement).textContent = "";
    find("naming", HTMLDialogElement).showModal();
  }

  /** @param {object} where */
  async #write(where) {
    const code = this.#editor.text;
    const end = await this.#connection.ask("save", { code, ...where });
    if (end.type === "done") {
      [this.name, this.folder, this.#hasFile] = [end.name, end.folder, true];
      this.#settle(code);
      this.#onChange();
    }
    return end;
  }

  /** @param {string} code */
  #load(code) {
    if (code !== this.#editor.text) this.#editor.text = code;
    this.#settle(code);
    this.#onChange();
  }

  /** @param {string} code What the file and the page agree on. */
  #settle(code) {
    if (code !== this.#base || this.#rival !== undefined) notify("");
    [this.#base, this.#rival] = [code, undefined];
    this.showName();
  }
}
