/** Record from the microphone. */

import { byId, clockTime, showScreen } from "./dom.js";

/** Processing that is meant for speech would take held notes for noise. */
const UNPROCESSED = { echoCancellation: false, noiseSuppression: false, autoGainControl: false };
const BITS_A_SECOND = 192_000;
/** The level meter spans this many decibels below full scale. */
const METER_RANGE = 60;
const EXTENSIONS = { "audio/webm": "webm", "audio/ogg": "ogg", "audio/mp4": "m4a" };
const FAULTS = {
  NotAllowedError: "The browser was not allowed to use the microphone. Allow it, and try again.",
  NotFoundError: "No microphone was found.",
};

/** Show the recording screen. Return the take as a file, or null if it is discarded. */
export async function record() {
  const stream = await navigator.mediaDevices.getUserMedia({ audio: UNPROCESSED }).catch((error) => {
    throw new Error(FAULTS[error.name] ?? `The microphone cannot be used: ${error.message}`);
  });
  const recorder = new MediaRecorder(stream, { audioBitsPerSecond: BITS_A_SECOND });
  const chunks = [];
  let isWanted = true;
  recorder.ondataavailable = ({ data }) => chunks.push(data);
  byId("finish-recording").onclick = () => recorder.stop();
  byId("discard-recording").onclick = () => {
    isWanted = false;
    recorder.stop();
  };
  const stopMeter = startMeter(stream);
  showScreen("recording", "finish-recording");
  recorder.start();
  await new Promise((resolve) => (recorder.onstop = resolve));
  stopMeter();
  for (const track of stream.getTracks()) track.stop();
  const type = chunks[0]?.type.split(";")[0];
  return isWanted ? new File(chunks, `Recording.${EXTENSIONS[type] ?? "webm"}`, { type }) : null;
}

/** Show the time and the level, until the function that is returned is called. */
function startMeter(stream) {
  const context = new AudioContext();
  const analyser = context.createMediaStreamSource(stream).connect(new AnalyserNode(context));
  const samples = new Float32Array(analyser.fftSize);
  const started = performance.now();
  const show = () => {
    analyser.getFloatTimeDomainData(samples);
    const peak = samples.reduce((most, sample) => Math.max(most, Math.abs(sample)), 0);
    byId("level").value = Math.max(0, 1 + (20 * Math.log10(peak)) / METER_RANGE);
    byId("recorded-time").textContent = clockTime((performance.now() - started) / 1000);
  };
  const timer = setInterval(show, 60);
  show();
  return () => {
    clearInterval(timer);
    context.close();
  };
}
