/** The engraved score: it marks the notes that sound, and plays from the one that is clicked. */

import { byId } from "./dom.js";

/** A click within this many pixels of a note's head counts as a click on it. */
const REACH = 24;
/** A clock that was set to a note's onset may read this many seconds less. */
const SLACK = 0.005;
/** In a narrow window, the music is engraved at least this many pixels wide and then shrunk. */
const NARROWEST = 460;

export class Sheet {
  #element = byId("score");
  #player;
  /** Each note's element, onset and offset, in order of onset. */
  #notes = [];
  #sounding = new Set();
  #system = null;

  constructor(player) {
    this.#player = player;
    player.addEventListener("move", () => this.#highlight());
    this.#element.onclick = (event) => this.#playFrom(event);
    this.#element.onkeydown = (event) => this.#step(event);
  }

  /** The width in pixels at which to engrave. */
  get width() {
    return Math.max(NARROWEST, this.#element.clientWidth);
  }

  /** The onset of the chord that playback has reached, or undefined before the first. */
  get currentOnset() {
    return this.#notes.findLast(({ onset }) => onset <= this.#player.time + SLACK)?.onset;
  }

  show({ pages, times }) {
    const parser = new DOMParser();
    const parsed = pages.map((page) => parser.parseFromString(page, "image/svg+xml"));
    this.#element.replaceChildren(...parsed.map((page) => page.documentElement));
    for (const page of this.#element.children) {
      // The browser skips the pages that are out of sight, and must still know their heights.
      page.style.aspectRatio = page.viewBox.baseVal.width / page.viewBox.baseVal.height;
    }
    this.#notes = [...this.#element.querySelectorAll("g.note")]
      .filter(({ id }) => id in times)
      .map((element) => ({ element, onset: times[element.id][0], offset: times[element.id][1] }))
      .sort((a, b) => a.onset - b.onset);
    this.#highlight(false);
  }

  #highlight(follows = true) {
    const time = this.#player.time + SLACK;
    const hasMoved = this.#player.isPlaying || this.#player.time > 0;
    const notes = this.#notes.filter(({ onset, offset }) => hasMoved && onset <= time && time < offset);
    const sounding = new Set(notes.map(({ element }) => element));
    for (const element of [...this.#sounding, ...sounding]) {
      element.classList.toggle("sounding", sounding.has(element));
    }
    this.#sounding = sounding;
    const system = notes.at(-1)?.element.closest(".system");
    if (system && system !== this.#system) {
      this.#system = system;
      if (follows) this.#scrollTo(system);
    }
  }

  #scrollTo(system) {
    const [line, desk] = [system, byId("desk")].map((each) => each.getBoundingClientRect());
    if (line.top >= desk.top && line.bottom <= desk.bottom) return;
    const behavior = matchMedia("(prefers-reduced-motion)").matches ? "instant" : "smooth";
    byId("desk").scrollBy({ top: line.top - desk.top - Math.min(24, desk.height / 10), behavior });
  }

  #playFrom({ target, clientX, clientY }) {
    const clicked = target.closest("g.note") ?? nearestNote(target.closest("#score > svg"), clientX, clientY);
    const note = this.#notes.find(({ element }) => element === clicked);
    if (!note) return;
    this.#player.seek(note.onset);
    this.#player.play();
  }

  #step(event) {
    const { time } = this.#player;
    const note = {
      ArrowRight: () => this.#notes.find(({ onset }) => onset > time + SLACK),
      ArrowLeft: (current = this.currentOnset) => this.#notes.findLast(({ onset }) => onset < current),
      Home: () => this.#notes[0],
      End: () => this.#notes.at(-1),
    }[event.key];
    if (!note || event.altKey || event.metaKey) return;
    event.preventDefault();
    this.#player.seek(note()?.onset ?? time);
  }
}

/** A note's head is too small to hit with a finger, and the inside of a half note is a hole. */
function nearestNote(page, x, y) {
  let [nearest, least] = [null, REACH];
  for (const head of page?.querySelectorAll(".notehead") ?? []) {
    const box = head.getBoundingClientRect();
    const distance = Math.hypot(box.x + box.width / 2 - x, box.y + box.height / 2 - y);
    if (distance < least) [nearest, least] = [head.closest("g.note"), distance];
  }
  return nearest;
}
