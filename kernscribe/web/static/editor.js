/** The open piece, with the history of its corrections. It keeps every part of the page in step. */

import { Alternatives } from "./alternatives.js";
import { byId, currentScreen, setEnabled, showError } from "./dom.js";
import { DownloadDialog } from "./download.js";
import { Panel } from "./panel.js";
import { Player } from "./player.js";
import { Sheet } from "./sheet.js";

/** The score is engraved anew once the window has kept a new size for this many milliseconds. */
const RESIZE_DELAY = 200;
/** A change of width by fewer pixels than this only scales the score. */
const RESIZE_SLACK = 24;

const canonical = (corrections) => JSON.stringify(Object.entries(corrections).sort());

export class Editor {
  player = new Player();
  #sheet = new Sheet(this.player);
  #alternatives = new Alternatives((change) => this.correct(change));
  #panel;
  /** The piece, whether it is a take, its view and width, and every state of its corrections. */
  #open = null;
  #queue = Promise.resolve();
  #waiting = 0;

  constructor(choices) {
    this.#panel = new Panel(choices, (change) => this.correct(change), () => this.#sheet.currentOnset);
    const dialog = new DownloadDialog(choices);
    byId("show-download").onclick = () =>
      this.#enqueue(() => dialog.open({ ...this.#open, corrections: this.#corrections }));
    byId("undo").onclick = () => this.travel(-1);
    byId("redo").onclick = () => this.travel(1);
    this.player.addEventListener("lost", () => this.#enqueue(() => this.#recoverAudio()));
    let timer;
    new ResizeObserver(() => {
      clearTimeout(timer);
      timer = setTimeout(() => this.#fit(), RESIZE_DELAY);
    }).observe(byId("score"));
  }

  get piece() {
    return this.#open?.piece;
  }

  get #corrections() {
    return this.#open.history[this.#open.place];
  }

  /** Fetch the first score of a piece that has been heard, and show it in place of any other. */
  async open(piece, isTake) {
    const width = this.#measureWidth();
    const view = await (await piece.get(`score/${width}`, {})).json();
    this.piece?.close();
    this.#open = { piece, isTake, view, width, history: [{}], place: 0 };
    const audioUrl = () => (view.tuning ? piece.audioUrl : null);
    piece.addEventListener("reopen", () => this.player.load(audioUrl(), this.player.time));
    this.player.load(audioUrl());
    this.#alternatives.clear();
    byId("file-name").textContent = piece.file.name;
    this.#show();
  }

  /** Make the changes that `change(view, corrections)` returns. Null removes a correction. */
  correct(change) {
    this.#enqueue(async (open) => {
      const merged = Object.entries({ ...this.#corrections, ...change(open.view, this.#corrections) });
      const corrections = Object.fromEntries(merged.filter(([, value]) => value !== null));
      if (canonical(corrections) === canonical(this.#corrections)) return;
      await this.#engrave(open, corrections);
      open.history.splice(++open.place, Infinity, corrections);
      this.#show();
    });
  }

  /** Undo with -1, or redo with 1. */
  travel(direction) {
    this.#enqueue(async (open) => {
      const corrections = open.history[open.place + direction];
      if (!corrections) return;
      await this.#engrave(open, corrections);
      open.place += direction;
      this.#show();
    });
  }

  /** Run jobs one after another, so that each quick click builds on the score before it. */
  #enqueue(job) {
    const open = this.#open;
    this.#waiting += 1;
    byId("editor").ariaBusy = true;
    this.#queue = this.#queue
      .then(() => open === this.#open && job(open))
      .catch((error) => {
        if (open !== this.#open) return;
        showError(error.message);
        this.#panel.show(open.view, this.#corrections);
      })
      .finally(() => (byId("editor").ariaBusy = --this.#waiting > 0));
  }

  async #engrave(open, corrections) {
    const width = this.#measureWidth();
    const view = await (await open.piece.get(`score/${width}`, corrections)).json();
    if (open !== this.#open) throw new Error("Another piece has been opened.");
    Object.assign(open, { view, width });
    showError();
  }

  #show() {
    const { piece, view, history, place } = this.#open;
    this.#sheet.show(view);
    this.#panel.show(view, this.#corrections);
    this.player.setScore(view, this.#corrections);
    this.#alternatives.show(piece, view, this.#corrections);
    setEnabled(byId("undo"), place > 0);
    setEnabled(byId("redo"), place < history.length - 1);
    document.title = view.title ? `${view.title} · kernscribe` : "kernscribe";
  }

  #fit() {
    if (currentScreen() !== "editor" || Math.abs(this.#sheet.width - this.#open.width) < RESIZE_SLACK) return;
    this.#enqueue(async (open) => {
      await this.#engrave(open, this.#corrections);
      this.#sheet.show(open.view);
    });
  }

  /** The editor has a width only while it shows, so it is shown for a moment, with no repaint. */
  #measureWidth() {
    const screen = currentScreen();
    document.body.dataset.screen = "editor";
    const { width } = this.#sheet;
    document.body.dataset.screen = screen;
    return width;
  }

  /** The server may have let the piece go. Any other fault is reported, and not tried again. */
  async #recoverAudio() {
    if (await this.piece.isHeld()) throw new Error("The recording cannot be played.");
    await this.piece.reopen();
  }
}
