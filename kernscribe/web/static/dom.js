/** Small helpers for the page's elements. Text always goes in as text, and never as markup. */

export const byId = (id) => document.getElementById(id);

/** Return a new element with these properties and children. */
export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** Show one of "start", "recording", "working" and "editor", and move the focus into it. */
export function showScreen(name, focusId) {
  document.body.dataset.screen = name;
  byId(focusId).focus({ preventScroll: true, focusVisible: false });
}

export const currentScreen = () => document.body.dataset.screen;

/** Show a message under the header, or hide it if there is none. */
export function showError(message = "") {
  byId("error").hidden = !message;
  byId("error").querySelector("p").textContent = message;
}

/** Grey a button out. Unlike `disabled`, this lets it keep the keyboard's focus. */
export function setEnabled(button, isEnabled) {
  button.setAttribute("aria-disabled", !isEnabled);
}

/** Return seconds as a clock shows them, such as "1:05". */
export function clockTime(seconds) {
  const whole = Math.floor(seconds);
  return `${Math.floor(whole / 60)}:${String(whole % 60).padStart(2, "0")}`;
}

/** Hand a file to the browser to save. */
export function saveFile(blob, name) {
  const href = URL.createObjectURL(blob);
  element("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
