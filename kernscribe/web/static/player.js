/** Play the recording, the score's notes or both, on one clock that counts the file's seconds. */

import { byId, clockTime } from "./dom.js";
import { Synthesiser } from "./synthesiser.js";

/** The clock is read once in this many milliseconds. */
const TICK = 30;
/** Notes are handed to the synthesiser this many seconds before they sound. */
const LOOKAHEAD = 0.25;
/** What is left of a note is not played if it is shorter than this many seconds. */
const SHORTEST = 0.03;
/** An arrow key on the slider moves by this many seconds. */
const SLIDER_STEPS = { ArrowLeft: -2, ArrowDown: -2, ArrowRight: 2, ArrowUp: 2 };

/** Stands in for the audio element when the file is MIDI. */
class SilentClock {
  paused = true;
  playbackRate = 1;
  #seconds = 0;
  #readAt = 0;

  get currentTime() {
    const now = performance.now() / 1000;
    if (!this.paused) this.#seconds += (now - this.#readAt) * this.playbackRate;
    this.#readAt = now;
    return this.#seconds;
  }

  set currentTime(seconds) {
    this.#seconds = seconds;
    this.#readAt = performance.now() / 1000;
  }

  async play() {
    this.#readAt = performance.now() / 1000;
    this.paused = false;
  }

  pause() {
    this.paused = true;
  }
}

/** It sends "move" whenever its time changes, and "lost" if the recording cannot be fetched. */
export class Player extends EventTarget {
  #audio = byId("audio");
  #clock = new SilentClock();
  #synthesiser = null;
  #timer = null;
  #score = { notes: [], start: 0, end: 0, recordedA: 440 };
  /** The index of the first note that the synthesiser has not been given. */
  #next = 0;

  constructor() {
    super();
    byId("play").onclick = () => this.toggle();
    byId("mix").onchange = byId("speed").onchange = () => this.#restart();
    byId("position").oninput = ({ target }) => this.seek(target.valueAsNumber);
    byId("position").onkeydown = (event) => {
      if (!(event.key in SLIDER_STEPS)) return;
      event.preventDefault();
      this.seek(this.time + SLIDER_STEPS[event.key]);
    };
    this.#audio.onloadedmetadata = () => this.#show();
    // A keyboard's media keys act on the audio element directly.
    this.#audio.onpause = () => this.#audio.paused && this.pause();
    this.#audio.onplay = () => this.#audio.paused || this.isPlaying || this.play();
    this.#audio.onerror = () => this.dispatchEvent(new Event("lost"));
  }

  get time() {
    return this.#clock.currentTime;
  }

  get isPlaying() {
    return this.#timer !== null;
  }

  /** The second at which the file ends. */
  get duration() {
    return this.#clock.duration || this.#score.end;
  }

  get #end() {
    return Math.min(this.#score.trimmedEnd ?? Infinity, this.duration);
  }

  get #mix() {
    return this.#clock === this.#audio ? byId("mix").querySelector(":checked").value : "score";
  }

  /** Take a recording's URL, or null for a MIDI file, and go to a second of it. */
  load(url, seconds = 0) {
    this.pause();
    if (url) this.#audio.src = url;
    else this.#audio.removeAttribute("src");
    this.#audio.load();
    this.#clock = url ? this.#audio : new SilentClock();
    this.#clock.currentTime = seconds;
  }

  /** Take the notes of a new score, which may arrive while the old one is playing. */
  setScore({ notes, tuning }, { start = 0, end, transpose = 0 }) {
    const last = notes.reduce((latest, [, offset]) => Math.max(latest, offset), 0);
    // Over the recording, the score is played at the recording's own pitch.
    const recordedA = (tuning ?? 440) / 2 ** (transpose / 12);
    this.#score = { notes, start, end: last, trimmedEnd: end, recordedA };
    if (this.time < start || this.time > this.#end) this.seek(start);
    else this.#restart();
  }

  toggle() {
    if (this.isPlaying) this.pause();
    else this.play();
  }

  play() {
    this.#synthesiser ??= new Synthesiser();
    this.#synthesiser.wake();
    if (this.time >= this.#end - SHORTEST) this.#clock.currentTime = this.#score.start;
    this.#timer ??= setInterval(() => this.#tick(), TICK);
    this.#clock.play().catch((error) => error.name === "AbortError" || this.pause());
    this.#restart();
  }

  pause() {
    clearInterval(this.#timer);
    this.#timer = null;
    this.#clock.pause();
    this.#restart();
  }

  seek(seconds) {
    this.#clock.currentTime = Math.max(this.#score.start, Math.min(this.#end, seconds));
    this.#restart();
  }

  /** Drop the notes that were scheduled, after any change to what is to be heard. */
  #restart() {
    this.#synthesiser?.silence();
    this.#next = 0;
    this.#clock.playbackRate = Number(byId("speed").value);
    this.#audio.muted = this.#mix === "score";
    this.#show();
  }

  #tick() {
    const { time } = this;
    if (time >= this.#end) return this.pause();
    const isWaiting = this.#clock.seeking || this.#clock.readyState < HTMLMediaElement.HAVE_FUTURE_DATA;
    if (this.#mix !== "recording" && !isWaiting) this.#schedule(time);
    this.#show();
  }

  #schedule(time) {
    const { notes, recordedA } = this.#score;
    const rate = this.#clock.playbackRate;
    const a = this.#mix === "both" ? recordedA : 440;
    while (this.#next < notes.length && notes[this.#next][0] < time + LOOKAHEAD * rate) {
      const [onset, offset, midi] = notes[this.#next++];
      const from = Math.max(onset, time);
      if (onset < time && offset - time < SHORTEST) continue;
      this.#synthesiser.play(a * 2 ** ((midi - 69) / 12), (from - time) / rate, (offset - from) / rate);
    }
  }

  #show() {
    const text = `${clockTime(this.time)} / ${clockTime(this.duration)}`;
    Object.assign(byId("position"), { max: this.duration, value: this.time, ariaValueText: text });
    byId("time").textContent = text;
    const action = this.isPlaying ? "Pause" : "Play";
    if (byId("play").ariaLabel !== action) {
      byId("play").ariaLabel = action;
      byId("play").querySelector("use").setAttribute("href", `#icon-${action.toLowerCase()}`);
    }
    this.dispatchEvent(new Event("move"));
  }
}
