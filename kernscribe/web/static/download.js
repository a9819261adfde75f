/** The dialog that saves the score, and shows the command that gives the same file. */

import { byId, element, saveFile, setEnabled, showError } from "./dom.js";

export class DownloadDialog {
  #dialog = byId("download");
  #shown;

  constructor({ formats }) {
    const labels = Object.entries(formats).map(([value, [name, use]], index) => {
      const radio = element("input", { type: "radio", name: "format", value, checked: !index });
      return element("label", {}, radio, element("b", {}, name), element("span", { className: "hint" }, use));
    });
    byId("formats").append(...labels);
    byId("formats").onchange = () => this.#showCommand();
    byId("close-download").onclick = () => this.#dialog.close();
    byId("save").onclick = () => this.#save();
    byId("save-recording").onclick = () => saveFile(this.#shown.piece.file, this.#shown.piece.file.name);
    byId("copy").onclick = async () => {
      getSelection().selectAllChildren(byId("command"));
      await navigator.clipboard.writeText(byId("command").textContent);
      byId("copy").textContent = "Copied";
    };
  }

  get #format() {
    return byId("formats").querySelector(":checked").value;
  }

  /** Offer a score. A take from the microphone can be saved too, since the command needs it. */
  open(shown) {
    this.#shown = shown;
    byId("save-recording").hidden = !shown.isTake;
    this.#showCommand();
    this.#dialog.showModal();
    byId("formats").querySelector(":checked").focus();
  }

  #showCommand() {
    // Each word is a block of its own, so that no line breaks at a flag's hyphens.
    const words = this.#shown.view.downloads[this.#format].command.split(" ");
    const spaced = words.flatMap((word) => [" ", element("span", {}, word)]);
    byId("command").replaceChildren(...spaced.slice(1));
    byId("copy").textContent = "Copy";
  }

  async #save() {
    if (byId("save").ariaDisabled === "true") return;
    const { piece, view, corrections } = this.#shown;
    const { name } = view.downloads[this.#format];
    setEnabled(byId("save"), false);
    try {
      saveFile(await (await piece.get(`download/${this.#format}`, corrections)).blob(), name);
    } catch (error) {
      this.#dialog.close();
      showError(error.message);
    }
    setEnabled(byId("save"), true);
  }
}
