// The session protocol, over a WebSocket. Only this file knows where the engine is.

/**
 * @typedef {{ file: string, line: number, column: number, end_line: number, end_column: number }} Place
 * @typedef {{ code: string, message: string, help: string } & Partial<Place>} Fault
 * @typedef {{ level: "note" | "warning", message: string }} Note
 * @typedef {{ type: string, [field: string]: any }} Message
 * @typedef {(message: Message) => void} Listener
 */

export class Connection {
  #socket = new WebSocket(new URL("session", location.href.replace(/^http/, "ws")));
  /** @type {Map<number, Listener>} */
  #waiting = new Map();
  #lastId = 0;

  /** @param {Listener} onNews Hears what answers no request, and `closed` at the end. */
  constructor(onNews) {
    this.#socket.onmessage = ({ data }) => {
      const message = JSON.parse(data);
      (this.#waiting.get(message.id) ?? onNews)(message);
    };
    this.#socket.onclose = () => {
      for (const listener of this.#waiting.values()) listener(CLOSED);
      onNews({ type: "closed" });
    };
  }

  /**
   * Gives the request's last message, which is `done` or `error`.
   * @param {string} op
   * @param {object} fields
   * @param {Listener} onEvent
   * @returns {Promise<Message & Fault>}
   */
  ask(op, fields = {}, onEvent = () => {}) {
    const id = ++this.#lastId;
    return new Promise((resolve) => {
      if (this.#socket.readyState !== WebSocket.OPEN) return resolve(CLOSED);
      this.#waiting.set(id, (message) => {
        if (message.type !== "done" && message.type !== "error") return onEvent(message);
        this.#waiting.delete(id);
        resolve(/** @type {Message & Fault} */ (message));
      });
      this.#socket.send(JSON.stringify({ id, op, ...fields }));
    });
  }

  interrupt() {
    this.#socket.send(JSON.stringify({ op: "interrupt" }));
  }
}

const CLOSED = {
  type: "error",
  code: "closed",
  message: "the lab has been closed",
  help: "start `sfm lab` again, and open the address that it prints",
};
