// Full screen, the bar that hides there, and the keys of the buttons.

import { find, modeInputs } from './dom.js';

const IDLE_MS = 2500;
let idleTimer = 0;
let isWakingTap = false;

/** The tap that brings the bar back must not press what was hidden under it. @param {Event} event */
function wake(event) {
  const wasHidden = !!document.fullscreenElement && document.body.classList.contains('idle');
  if (event.type === 'pointerdown') isWakingTap = wasHidden;
  if (event.type === 'keydown') isWakingTap = false;
  document.body.classList.remove('idle');
  clearTimeout(idleTimer);
  idleTimer = setTimeout(() => document.body.classList.add('idle'), IDLE_MS);
}

/** @param {KeyboardEvent} event */
function pressByKey(event) {
  if (event.ctrlKey || event.metaKey || event.altKey || event.repeat) return;
  const button = [...document.querySelectorAll('button')].find(
    (each) => each.getAttribute('aria-keyshortcuts') === event.key.toLowerCase());
  const chosen = button ?? modeInputs()[Number(event.key) - 1];
  // The menu would take the letter as its own.
  if (chosen && event.target instanceof HTMLSelectElement) event.preventDefault();
  chosen?.click();
}

export function offerWindowControls() {
  const full = find('full', HTMLButtonElement);
  full.hidden = !document.fullscreenEnabled;
  full.onclick = () => document.fullscreenElement ? document.exitFullscreen() : document.documentElement.requestFullscreen();
  find('view', HTMLCanvasElement).ondblclick = () => full.click();
  document.onfullscreenchange = () => full.setAttribute('aria-pressed', String(!!document.fullscreenElement));
  for (const kind of ['pointermove', 'pointerdown', 'keydown']) addEventListener(kind, wake);
  for (const kind of ['mousedown', 'click']) {
    addEventListener(kind, (event) => {
      if (!isWakingTap) return;
      isWakingTap = kind !== 'click';
      event.preventDefault();
      event.stopPropagation();
    }, { capture: true });
  }
  addEventListener('keydown', pressByKey);
  // A mode that was clicked would keep the arrow keys to itself.
  find('modes', HTMLElement).onpointerup = () => setTimeout(() => modeInputs().forEach((each) => each.blur()));
}
