/** What musicians call keys, pickups and transpositions. */

const FIFTHS = "FCGDAEB";

/** Return a key's name, and how the command line spells it. */
export function describeKey(sharps, minor) {
  const place = sharps + 1 + 3 * minor;
  const alter = Math.floor(place / 7);
  const letter = FIFTHS[place - 7 * alter];
  const [sign, typed] = { "-1": ["♭", "b"], 1: ["♯", "#"] }[alter] ?? ["", ""];
  return { name: `${letter}${sign} ${minor ? "minor" : "major"}`, value: letter + typed + (minor ? "m" : "") };
}

/** Return the name of a pickup that is given in quarters, such as "3/2". */
export function describePickup(quarters) {
  const [count, parts = 1] = quarters.split("/").map(Number);
  if (!count) return "no pickup";
  const value = { 1: "quarter", 2: "eighth", 3: "triplet eighth", 4: "sixteenth" }[parts];
  return value ? `${count} ${value}${count > 1 ? "s" : ""}` : `${quarters} of a quarter`;
}

export function describeTransposition(semitones) {
  const size = Math.abs(semitones);
  const amount = size % 12 ? size : `${size / 12} oct.`;
  return semitones ? `${semitones > 0 ? "Up" : "Down"} ${amount}` : "None";
}

/** Return a score's or an alternative's rhythm in a few words. */
export function describeRhythm({ meter, tempo, pickup }) {
  const opening = pickup === "0" ? "" : ` · pickup of ${describePickup(pickup)}`;
  return `${meter} · ♩ = ${Math.round(tempo)}${opening}`;
}
