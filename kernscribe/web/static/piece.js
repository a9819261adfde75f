/** A file that the server has heard, and the requests that can be made about it. */

const UNREACHABLE = "kernscribe is not running. Start it again with “kernscribe serve”.";
const FAILED = "kernscribe failed at this. The window in which it was started has the details.";
/** The server is told once in this many milliseconds that the page is still open. */
const HEARTBEAT = 120_000;

class Refusal extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

async function request(url, options) {
  const response = await fetch(url, options).catch((error) => {
    throw error.name === "AbortError" ? error : new Error(UNREACHABLE);
  });
  if (response.status === 500) throw new Error(FAILED);
  if (!response.ok) throw new Refusal(response.status, await response.text());
  return response;
}

/** Return the instruments, the formats and the upload limit. */
export async function fetchChoices() {
  return (await request("/api/choices")).json();
}

export class Piece extends EventTarget {
  #url = null;
  #heartbeat;
  #reopening = null;
  #closing = new AbortController();

  /** @param {File} file */
  constructor(file) {
    super();
    this.file = file;
  }

  get audioUrl() {
    return `${this.#url}/audio`;
  }

  /** Upload the file, and call `report(step, share)` until it has been heard. */
  async open(report = () => {}) {
    const { signal } = this.#closing;
    report("uploading", null);
    await this.file.slice(0, 1).arrayBuffer().catch(() => {
      throw new Error(`${this.file.name}: cannot be read; it is a folder, or has been moved`);
    });
    const query = new URLSearchParams({ name: this.file.name });
    const response = await request(`/api/pieces?${query}`, { method: "POST", body: this.file, signal });
    this.#url = `/api/pieces/${(await response.json()).id}`;
    for (;;) {
      const { step, share } = await (await request(this.#url, { signal })).json();
      report(step, share);
      if (step === "done") break;
    }
    clearInterval(this.#heartbeat);
    this.#heartbeat = setInterval(() => this.isHeld(), HEARTBEAT);
  }

  /** Return the response for "score/WIDTH", "alternatives" or "download/FORMAT". */
  async get(what, corrections, signal = this.#closing.signal) {
    const send = () => request(`${this.#url}/${what}?${new URLSearchParams(corrections)}`, { signal });
    try {
      return await send();
    } catch (error) {
      if (error.status !== 404) throw error;
      await this.reopen();
      return send();
    }
  }

  /** Return whether the server still has it. */
  async isHeld() {
    return request(this.#url).then(() => true, () => false);
  }

  /** Upload the file again, because the server has let it go or was restarted. */
  reopen() {
    this.#reopening ??= this.open()
      .then(() => this.dispatchEvent(new Event("reopen")))
      .finally(() => (this.#reopening = null));
    return this.#reopening;
  }

  /** Let the server free its memory and files. A later request uploads the file again. */
  release() {
    if (this.#url) {
      fetch(this.#url, { method: "DELETE", keepalive: true }).catch(() => {});
    }
  }

  /** Cancel whatever is under way, for good. */
  close() {
    this.#closing.abort();
    clearInterval(this.#heartbeat);
    this.release();
  }
}
