/** The way from a file or the microphone to the editor, and the keys that work anywhere in it. */

import { byId, currentScreen, showError, showScreen } from "./dom.js";
import { Editor } from "./editor.js";
import { Piece, fetchChoices } from "./piece.js";
import { record } from "./recorder.js";

const STEPS = {
  uploading: "Opening the file",
  waiting: "Waiting for another file to finish",
  reading: "Reading the sound",
  listening: "Listening for the notes",
  preparing: "Preparing playback",
  writing: "Writing the score",
  done: "Writing the score",
};

const choices = await fetchChoices();
const limit = `${(choices.limit / 1e6).toLocaleString("en", { maximumFractionDigits: 6 })} MB`;
const editor = new Editor(choices);
/** The piece that is on its way to the editor, if any. */
let arriving = null;

function showStart() {
  editor.player.pause();
  byId("back").hidden = !editor.piece;
  showScreen("start", "choose");
}

function showProgress(step, share) {
  byId("step").textContent = `${STEPS[step] ?? step}…`;
  if (share === null || step === "done") byId("progress").removeAttribute("value");
  else byId("progress").value = share;
}

async function transcribe(file, { isTake = false } = {}) {
  if (file.size > choices.limit) return showError(`${file.name}: is larger than the limit of ${limit}`);
  arriving?.close();
  const piece = (arriving = new Piece(file));
  editor.player.pause();
  showError();
  byId("working-name").textContent = file.name;
  showScreen("working", "cancel");
  try {
    await piece.open(showProgress);
    await editor.open(piece, isTake);
    showScreen("editor", "score");
    byId("desk").scrollTop = 0;
  } catch (error) {
    piece.close();
    if (piece !== arriving) return;
    showStart();
    if (error.name !== "AbortError") showError(error.message);
  }
  arriving = null;
}

async function transcribeTake() {
  showError();
  try {
    const take = await record();
    showStart();
    if (take) await transcribe(take, { isTake: true });
  } catch (error) {
    showError(error.message);
  }
}

function acceptDrops() {
  const hasFile = (event) => event.dataTransfer.types.includes("Files");
  const isWelcome = () => currentScreen() !== "recording" && !byId("download").open;
  addEventListener("dragover", (event) => {
    if (!hasFile(event)) return;
    event.preventDefault();
    document.body.classList.toggle("dragging", isWelcome());
  });
  addEventListener("dragleave", (event) => {
    if (!event.relatedTarget) document.body.classList.remove("dragging");
  });
  addEventListener("drop", (event) => {
    if (!hasFile(event)) return;
    event.preventDefault();
    document.body.classList.remove("dragging");
    const { files } = event.dataTransfer;
    if (files.length > 1) showError("Drop one file at a time. Each can have a tab of its own.");
    else if (files.length && isWelcome()) transcribe(files[0]);
  });
}

function handleKey(event) {
  if (event.key === "Escape" && currentScreen() === "working") arriving.close();
  const isTyping = event.target.matches("#title, [type=number]");
  if (currentScreen() !== "editor" || byId("download").open || isTyping) return;
  const key = event.key.toLowerCase();
  if ((event.ctrlKey || event.metaKey) && (key === "z" || key === "y")) {
    event.preventDefault();
    editor.travel(key === "y" || event.shiftKey ? 1 : -1);
  } else if (key === " " && !event.target.matches("button, select, [type=checkbox]")) {
    event.preventDefault();
    editor.player.toggle();
  }
}

byId("limit").textContent = limit;
byId("choose").onclick = () => byId("file").click();
byId("file").onchange = ({ target }) => {
  if (target.files.length) transcribe(target.files[0]);
  target.value = ""; // Otherwise choosing the same file again would be no change.
};
byId("record").onclick = transcribeTake;
byId("cancel").onclick = () => arriving.close();
byId("new").onclick = showStart;
byId("back").onclick = () => showScreen("editor", "score");
byId("error").querySelector("button").onclick = () => showError();
addEventListener("keydown", handleKey);
addEventListener("pagehide", () => {
  arriving?.close();
  editor.piece?.release();
});
acceptDrops();
