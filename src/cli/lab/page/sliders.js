// A slider for each `param` and `const`.

import { arrange, button, find, make } from "./dom.js";

/** @import { Place } from "./connection.js" */

/**
 * @typedef {number | string | { type: "number", value: string }} Setting
 * @typedef {object} Slider
 * @property {string} model
 * @property {string} name
 * @property {Setting} start
 * @property {Setting} value
 * @property {number | null} lower
 * @property {number | null} upper
 * @property {string[]} choices
 * @property {Place | null} written
 * @typedef {{ element: HTMLElement, show: (value: Setting) => void }} Row
 */

/** A keyed value with more keys than this starts folded. */
const MOST_UNFOLDED = 4;
/** A track has between this many steps and ten times as many. */
const LEAST_STEPS = 100;

export class Sliders {
  /** @type {Slider[]} */
  #declared = [];
  /** @type {Map<string, Slider>} */
  #moved = new Map();
  /** @type {Map<string, Row>} */
  #rows = new Map();
  /** @type {Map<string, HTMLElement>} */
  #groups = new Map();
  #onMove;

  /** @param {() => void} onMove */
  constructor(onMove) {
    this.#onMove = onMove;
    find("reset", HTMLElement).onclick = () => {
      this.reset();
      onMove();
    };
  }

  /** Each moved slider, as the engine takes it. */
  get moved() {
    const all = [...this.#moved.values()];
    return all.map(({ model, name, start, value }) => ({ model, name, start, value }));
  }

  /**
   * The changes to the script that would have the effect of the moved sliders, last first.
   * @param {string} file
   */
  edits(file) {
    const edits = this.#declared.flatMap((slider) => {
      const { written } = slider;
      const value = this.#moved.get(idOf(slider))?.value;
      return value !== undefined && written?.file === file ? [{ written, text: literal(value) }] : [];
    });
    return edits.reverse();
  }

  reset() {
    this.#moved.clear();
    this.#draw();
  }

  /**
   * @param {Slider[]} declared
   * @param {boolean} isWhole Whether every statement ran, so that a slider not among these is gone.
   */
  show(declared, isWhole) {
    const models = new Set(declared.map((slider) => slider.model));
    const ids = new Set(declared.map(idOf));
    // A model that failed keeps its sliders, since one of them may be the cause.
    const held = isWhole ? [] : this.#declared.filter((slider) => !models.has(slider.model));
    this.#declared = [...declared, ...held];
    for (const [id, { model }] of this.#moved) {
      if (!ids.has(id) && (isWhole || models.has(model))) this.#moved.delete(id);
    }
    this.#draw();
  }

  #draw() {
    const [oldRows, oldGroups] = [this.#rows, this.#groups];
    [this.#rows, this.#groups] = [new Map(), new Map()];
    /** @type {(id: string, create: () => HTMLElement) => HTMLElement} */
    const group = (id, create) => {
      const element = oldGroups.get(id) ?? create();
      this.#groups.set(id, element);
      return element;
    };
    const row = (/** @type {Slider} */ slider) => {
      const shape = JSON.stringify([idOf(slider), slider.lower, slider.upper, slider.choices]);
      const own = oldRows.get(shape) ?? this.#row(slider);
      this.#rows.set(shape, own);
      own.show(within(this.#moved.get(idOf(slider))?.value ?? slider.start, slider));
      return own.element;
    };
    const distinct = new Map(this.#declared.map((slider) => [idOf(slider), slider]));
    const parts = [...grouped([...distinct.values()], (own) => own.model)].flatMap(([model, all]) => [
      group(model, () => make("h2", {}, model)),
      ...[...grouped(all, (own) => own.name.split("[")[0])].flatMap(([name, keyed]) => {
        if (keyed.length <= MOST_UNFOLDED) return keyed.map(row);
        const folder = group(`${model} ${name} ${keyed.length}`, () => {
          const summary = make("summary", {}, `${name}, ${keyed.length} values`);
          return make("details", { ontoggle: () => this.#draw() }, summary, make("div"));
        });
        arrange(folder.children[1], folder.hasAttribute("open") ? keyed.map(row) : []);
        return [folder];
      }),
    ]);
    arrange(find("sliders", HTMLElement), parts);
    find("controls", HTMLElement).hidden = parts.length === 0;
    find("moved", HTMLElement).classList.toggle("unmoved", this.#moved.size === 0);
  }

  /**
   * @param {Slider} slider
   * @returns {Row}
   */
  #row(slider) {
    const move = (/** @type {Setting} */ value) => {
      if (literal(value) === literal(slider.start)) this.#moved.delete(idOf(slider));
      else this.#moved.set(idOf(slider), { ...slider, value });
      this.#draw();
      this.#onMove();
    };
    const control = typeof slider.start === "string" ? textControl : numberControl;
    const { inputs, show } = control(slider, move);
    for (const input of inputs) input.ariaLabel = `${slider.name} of ${slider.model}`;
    const back = button(`was ${literal(slider.start)}`, () => move(slider.start), "quiet");
    back.title = "Go back to the script's value";
    const label = make("label", { onclick: () => inputs[0].focus() }, slider.name);
    const element = make("div", { className: "slider" }, label, ...inputs, back);
    return {
      element,
      show(value) {
        show(value);
        element.classList.toggle("unmoved", literal(value) === literal(slider.start));
      },
    };
  }
}

/**
 * @param {Slider} slider
 * @param {(value: Setting) => void} move
 */
function numberControl(slider, move) {
  const range = make("input", { type: "range", oninput: () => move(range.valueAsNumber) });
  const exact = make("input", { className: "exact", inputMode: "decimal" });
  /** @type {string | undefined} */
  let shown;
  exact.onchange = () => {
    const typed = exact.value.trim().replace("−", "-");
    const x = typed === "" ? NaN : Number(typed);
    const isValid = Number.isFinite(x) && within(x, slider) === x;
    exact.ariaInvalid = String(!isValid);
    const bounds = `from ${slider.lower ?? "-inf"} to ${slider.upper ?? "inf"}`;
    exact.setCustomValidity(isValid ? "" : `Give a number ${bounds}, with a point for decimals.`);
    if (exact.reportValidity()) move(x);
  };
  // What is shown must be what the results are for.
  exact.onblur = () => restore();
  const restore = () => {
    exact.value = shown ?? "";
    exact.ariaInvalid = "false";
    exact.setCustomValidity("");
  };
  const show = (/** @type {Setting} */ value) => {
    if (shown === literal(value)) return;
    shown = literal(value);
    restore();
    const x = typeof value === "number" ? value : 0;
    if (!range.max || x < Number(range.min) || x > Number(range.max)) {
      Object.assign(range, track(x, slider));
    }
    range.value = typeof value === "number" ? String(x) : shown === "inf" ? range.max : range.min;
  };
  return { inputs: [range, exact], show };
}

/**
 * The ends of a slider and its step: the bounds, where those are near enough to be of use, and
 * otherwise 0 and a round number some times the value. Typing a number beyond them moves them.
 * @param {number} x
 * @param {Slider} slider
 */
function track(x, { lower, upper }) {
  const size = Math.abs(x) || 1 / 3;
  const unit = 10 ** Math.floor(Math.log10(3 * size));
  const reach = Math.ceil((3 * size) / unit - 1e-9) * unit;
  const isNear = (/** @type {number} */ bound) => Math.abs(bound - x) <= 30 * reach;
  const min = lower !== null && isNear(lower) ? lower : x < 0 ? -reach : 0;
  const max = upper !== null && isNear(upper) ? upper : reach;
  const step = 10 ** Math.floor(Math.log10((max - min || 1) / LEAST_STEPS) + 1e-9);
  const tidy = (/** @type {number} */ own) => String(Number(own.toPrecision(12)));
  const [from, to] = [Math.ceil(min / step - 1e-9) * step, Math.floor(max / step + 1e-9) * step];
  return { min: tidy(from), max: tidy(to), step: tidy(step) };
}

/**
 * @param {Slider} slider
 * @param {(value: Setting) => void} move
 */
function textControl({ start, choices }, move) {
  const options = [...new Set([String(start), ...choices])].map((text) => make("option", { value: text }, text));
  const input = document.createElement(choices.length ? "select" : "input");
  if (choices.length) input.append(...options);
  input.className = "exact choice";
  input.onchange = () => move(input.value);
  const show = (/** @type {Setting} */ value) => {
    if (document.activeElement !== input) input.value = String(value);
  };
  return { inputs: [input], show };
}

/**
 * @param {Setting} value
 * @param {Slider} slider
 */
function within(value, { lower, upper }) {
  if (typeof value !== "number") return value;
  return Math.min(Math.max(value, lower ?? -Infinity), upper ?? Infinity);
}

/**
 * As a script would write it.
 * @param {Setting} value
 */
function literal(value) {
  if (typeof value === "string") return `"${value.replaceAll('"', '\\"')}"`;
  return typeof value === "number" ? String(value) : value.value;
}

/**
 * A slider is another one once the script gives it another start.
 * @param {Slider} slider
 */
function idOf({ model, name, start }) {
  return JSON.stringify([model, name, start]);
}

/**
 * @param {Slider[]} sliders
 * @param {(slider: Slider) => string} keyOf
 */
function grouped(sliders, keyOf) {
  /** @type {Map<string, Slider[]>} */
  const groups = new Map();
  for (const slider of sliders) {
    if (!groups.get(keyOf(slider))?.push(slider)) groups.set(keyOf(slider), [slider]);
  }
  return groups;
}
