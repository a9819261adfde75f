/** The other likely notations, each shown by its opening bars. */

import { byId, element } from "./dom.js";
import { describeRhythm } from "./names.js";

/** Choosing an alternative replaces these corrections. */
const NO_RHYTHM = { tempo: null, meter: null, pickup: null, ignore_grid: null, scale_from: null };

export class Alternatives {
  #element = byId("alternatives");
  #correct;
  #view;
  #query = null;
  #fetching = null;

  /** @param correct Takes a function that returns the changes to make. */
  constructor(correct) {
    this.#correct = correct;
  }

  clear() {
    this.#query = null;
    this.#element.replaceChildren();
  }

  /** Mark the alternative that is showing. The list stays as it is while only the rhythm changes. */
  async show(piece, view, corrections) {
    this.#view = view;
    this.#mark();
    const bearing = Object.entries(corrections).filter(([name]) => !(name in NO_RHYTHM) && name !== "title");
    const query = JSON.stringify(bearing.sort());
    if (query === this.#query) return;
    this.#query = query;
    this.#fetching?.abort();
    const { signal } = (this.#fetching = new AbortController());
    Object.assign(this.#element, { hidden: false, ariaBusy: true });
    try {
      const found = await (await piece.get("alternatives", bearing, signal)).json();
      this.#element.replaceChildren(...found.map((each) => this.#button(each)));
      this.#element.ariaBusy = false;
      this.#mark();
    } catch {
      if (signal.aborted) return;
      // The score itself is unharmed, and the next correction asks again.
      this.clear();
      this.#element.hidden = true;
    }
  }

  #button(alternative) {
    const src = `data:image/svg+xml,${encodeURIComponent(alternative.svg)}`;
    const opening = element("span", { className: "opening" }, element("img", { src, alt: "" }));
    const onclick = () => this.#correct(() => ({ ...NO_RHYTHM, ...alternative.corrections }));
    return element("button", { onclick }, opening, describeRhythm(alternative));
  }

  #mark() {
    const buttons = [...this.#element.children];
    const showing = buttons.find((button) => button.textContent === describeRhythm(this.#view));
    for (const button of buttons) button.ariaPressed = button === showing;
  }
}
