/** A plain tone for hearing the score's notes, which stands out against a real instrument. */

/** The amplitude of each harmonic, from the constant term up. */
const HARMONICS = [0, 1, 0.45, 0.25, 0.1, 0.06, 0.03];
const PEAK = 0.16;
/** A held note fades to this share of its peak, with `DECAY` as the time constant in seconds. */
const SUSTAIN = 0.35;
const DECAY = 0.35;
/** A note takes this many seconds to start, and about three times `RELEASE` to stop. */
const ATTACK = 0.008;
const RELEASE = 0.02;

export class Synthesiser {
  #context = new AudioContext();
  #wave = new PeriodicWave(this.#context, { imag: HARMONICS });
  #output = new DynamicsCompressorNode(this.#context, { threshold: -10 });
  #sounding = new Set();

  constructor() {
    this.#output.connect(this.#context.destination);
  }

  /** Browsers let sound start only from a click or a key, so call this from one. */
  wake() {
    this.#context.resume();
  }

  /** Play a pitch in Hz, starting `delay` seconds from now. */
  play(frequency, delay, seconds) {
    const start = this.#context.currentTime + delay;
    const stop = start + Math.max(3 * ATTACK, seconds - RELEASE);
    const tone = new OscillatorNode(this.#context, { periodicWave: this.#wave, frequency });
    const envelope = new GainNode(this.#context, { gain: 0 });
    envelope.gain
      .setValueAtTime(0, start)
      .linearRampToValueAtTime(PEAK, start + ATTACK)
      .setTargetAtTime(PEAK * SUSTAIN, start + ATTACK, DECAY)
      .setTargetAtTime(0, stop, RELEASE);
    tone.connect(envelope).connect(this.#output);
    tone.start(start);
    tone.stop(stop + 6 * RELEASE);
    this.#sounding.add(envelope);
    tone.onended = () => {
      this.#sounding.delete(envelope);
      envelope.disconnect();
    };
  }

  /** Fade out every note, and drop those that have yet to start. */
  silence() {
    const now = this.#context.currentTime;
    for (const { gain } of this.#sounding) gain.cancelScheduledValues(now).setTargetAtTime(0, now, RELEASE);
    this.#sounding.clear();
  }
}
