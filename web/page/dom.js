// The page's own elements.

const HINT_MS = 5000;
let hintTimer = 0;

/** @template {HTMLElement} T @param {string} id @param {new () => T} kind */
export function find(id, kind) {
  const found = document.getElementById(id);
  if (found instanceof kind) return found;
  throw new Error(`The page has no ${id}.`);
}

export const modeInputs = () => [...find('modes', HTMLElement).querySelectorAll('input')];

/** @param {string} text */
export function showHint(text) {
  const hint = find('hint', HTMLElement);
  hint.textContent = text;
  clearTimeout(hintTimer);
  hintTimer = setTimeout(() => { hint.textContent = ''; }, HINT_MS);
}

/** @param {HTMLButtonElement} button */
export const isPressed = (button) => button.getAttribute('aria-pressed') === 'true';

/** @param {HTMLButtonElement} button @param {(isOn: boolean) => void} action */
export function onToggle(button, action) {
  button.onclick = () => {
    button.setAttribute('aria-pressed', String(!isPressed(button)));
    action(isPressed(button));
  };
}
