/** The controls that correct the score. Each one's id is the name of its correction. */

import { byId, element, setEnabled } from "./dom.js";
import { describeKey, describePickup, describeRhythm, describeTransposition } from "./names.js";

const METERS = "2/4 3/4 4/4 5/4 6/4 7/4 2/2 3/2 4/2 3/8 5/8 6/8 7/8 9/8 12/8".split(" ");
const TUNINGS = { 392: "a tone low", 415: "baroque", 430: "classical", 440: "modern", 466: "a semitone high" };
const FAMILIES = { keyboard: "Keyboards", plucked: "Plucked", voice: "Voices", bowed: "Bowed", wind: "Winds" };
/** The menu offers transpositions of up to this many semitones. */
const WIDEST_MOVE = 24;
/** A trim lies this many seconds from the note that it keeps, whose chord may be spread. */
const TRIM_MARGIN = 0.07;
const NUMBERS = ["tempo", "tuning", "transpose", "start", "end"];
const VALUES = [...NUMBERS, "meter", "pickup", "key", "instrument"];
const HINTS = ["tempo", "meter", "pickup"];
const SWITCHES = ["concert_pitch", "literal"];

const range = (first, last) => Array.from({ length: last - first + 1 }, (_, n) => first + n);
const option = (value, text) => new Option(text, value);
const group = (label, options) => element("optgroup", { label }, ...options);
const capitalised = (text) => text[0].toUpperCase() + text.slice(1);

export class Panel {
  /**
   * @param correct Takes a function from the score's view and corrections to the changes to make.
   * @param here Returns the onset of the chord that playback has reached.
   */
  constructor({ instruments }, correct, here) {
    fillMenus(instruments);
    for (const name of VALUES) {
      byId(name).onchange = ({ target: { value } }) => {
        const changes = { [name]: (NUMBERS.includes(name) ? Number(value) : value) || null };
        if (name === "meter") changes.pickup = null; // It may not fit in the new bar.
        // A new hint is for the values as they are shown, so it takes the place of their scaling.
        correct((view, corrections) =>
          HINTS.includes(name) && "scale_from" in corrections
            ? { scale_from: null, meter: null, pickup: null, tempo: view.tempo, ...changes }
            : changes,
        );
      };
    }
    for (const name of SWITCHES) {
      byId(name).onchange = ({ target: { checked } }) => correct(() => ({ [name]: checked || null }));
    }
    byId("title").onchange = ({ target: { value } }) => correct(() => ({ title: value.trim() }));
    for (const button of document.querySelectorAll("[data-move]")) {
      button.onclick = () => correct((view) => view.moves[button.dataset.move]);
    }
    for (const button of document.querySelectorAll("[data-transpose]")) {
      button.onclick = () =>
        correct((_, { transpose = 0 }) => {
          const moved = transpose + Number(button.dataset.transpose);
          return Math.abs(moved) > WIDEST_MOVE ? null : { transpose: moved || null };
        });
    }
    for (const button of document.querySelectorAll("[data-trim]")) {
      button.onclick = () => {
        const { trim } = button.dataset;
        const second = here() + (trim === "start" ? -TRIM_MARGIN : TRIM_MARGIN);
        correct(() => ({ [trim]: second > 0 ? Number(second.toFixed(2)) : null }));
      };
    }
    byId("show-panel").onclick = () => {
      const isOpen = byId("panel").classList.toggle("open");
      byId("show-panel").ariaExpanded = isOpen;
      // What room is left goes to the music, and not to the headings above it.
      if (isOpen && !byId("desk").scrollTop) byId("score").scrollIntoView();
    };
  }

  /** Show the corrections, and what was found for each that is left open. */
  show(view, given) {
    const isOutdated = (name) => HINTS.includes(name) && "scale_from" in given;
    const corrections = Object.fromEntries(Object.entries(given).filter(([name]) => !isOutdated(name)));
    const key = describeKey(view.sharps, view.minor).name;
    const players = view.instruments.length === 1 ? view.instruments[0] : "Several parts";
    const found = {
      meter: view.meter,
      pickup: describePickup(view.pickup),
      key: corrections.transpose ? null : key,
      instrument: players,
      tuning: `A = ${Math.round(view.tuning)} Hz`,
    };
    byId("pickup").replaceChildren(option("", ""), ...pickupOptions(view.meter, corrections.pickup));
    const meters = new Set([...METERS, corrections.meter ?? METERS[0]]);
    byId("meter").replaceChildren(option("", ""), ...[...meters].map((each) => option(each, each)));
    for (const [name, text] of Object.entries(found)) {
      byId(name).options[0].text = name in corrections || !text ? "Automatic" : `Auto: ${text}`;
    }
    for (const name of VALUES) {
      byId(name).value = corrections[name] ?? (name === "transpose" ? 0 : "");
      byId(name).classList.toggle("corrected", name in corrections);
    }
    for (const name of SWITCHES) byId(name).checked = name in corrections;
    for (const button of document.querySelectorAll("[data-move]")) {
      setEnabled(button, Boolean(view.moves[button.dataset.move]));
    }
    for (const each of document.querySelectorAll("[data-needs-recording]")) each.hidden = !view.tuning;
    byId("tempo").placeholder = Math.round(view.tempo);
    byId("title").value = view.title;
    const bars = `${view.bars} bar${view.bars > 1 ? "s" : ""}`;
    byId("summary").textContent = [players, key, describeRhythm(view), bars].join(" · ");
    byId("warnings").replaceChildren(...view.warnings.map((text) => element("li", {}, text)));
  }
}

function fillMenus(instruments) {
  const keys = (minor) =>
    range(-7, 7).map((sharps) => describeKey(sharps, minor)).map(({ value, name }) => option(value, name));
  byId("key").append(option("", ""), group("Major", keys(false)), group("Minor", keys(true)));
  const families = Object.entries(FAMILIES).map(([family, label]) => {
    const members = instruments.filter((each) => each.family === family);
    return group(label, members.map(({ value, name }) => option(value, name)));
  });
  byId("instrument").append(option("", ""), ...families);
  const tunings = Object.entries(TUNINGS).map(([hertz, name]) => option(hertz, `A = ${hertz}, ${name}`));
  byId("tuning").append(option("", ""), ...tunings);
  const moves = range(-WIDEST_MOVE, WIDEST_MOVE).reverse();
  byId("transpose").append(...moves.map((each) => option(each, describeTransposition(each))));
}

/** Return an option for each number of eighths that is less than a bar, and for the chosen one. */
function pickupOptions(meter, chosen = "0") {
  const [beats, unit] = meter.split("/").map(Number);
  const eighths = range(0, Math.ceil((8 * beats) / unit) - 1);
  const quarters = new Set([...eighths.map((n) => (n % 2 ? `${n}/2` : `${n / 2}`)), chosen]);
  return [...quarters].map((each) => option(each, capitalised(describePickup(each))));
}
