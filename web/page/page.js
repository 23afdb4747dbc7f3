// The viewer's page. docs/browser.md lists what its address may hold.

import { offerDeviceCheck } from './device.js';
import { find, modeInputs, onToggle, showHint } from './dom.js';
import { Player } from './mvd.js';
import { Stage } from './stage.js';
import { offerWindowControls } from './window.js';

const STATES = { connecting: 'Connecting', playing: 'Live', waiting: 'Reconnecting', failed: 'Stopped', closed: 'Closed' };
const PATHS = /** @type {const} */ (['auto', 'exact', 'gpu']);

const address = new URLSearchParams(location.search);
const [fusion, sound, stats] = ['fusion', 'sound', 'stats'].map((id) => find(id, HTMLButtonElement));

/** @param {keyof STATES} state @param {string} text */
function showState(state, text) {
  document.body.dataset.state = state;
  find('state', HTMLElement).textContent = STATES[state];
  find('message', HTMLElement).textContent = state === 'waiting' ? `${text} Trying again…` : text;
}

/** @param {Player} player */
function offerSound(player) {
  const speaker = find('speaker', HTMLAudioElement);
  onToggle(sound, (isOn) => {
    speaker.muted = !isOn;
    speaker.play().catch(() => showHint('The browser does not let the sound play.'));
  });
  setInterval(() => {
    const [track] = player.sound.getTracks();
    sound.disabled = !track;
    const playing = speaker.srcObject instanceof MediaStream ? speaker.srcObject.getTracks()[0] : undefined;
    if (track && track !== playing) speaker.srcObject = new MediaStream([track]);
  }, 250);
}

function main() {
  offerWindowControls();
  for (const each of modeInputs()) each.checked ||= each.value === address.get('show');
  if (address.get('projection') === 'vr180') find('projection', HTMLSelectElement).value = 'vr180';
  const gl = find('view', HTMLCanvasElement).getContext(
    'webgl2', { alpha: false, antialias: false, depth: false, preserveDrawingBuffer: true });
  /** @type {{player?: Player}} */
  const made = {};
  offerDeviceCheck(find('check', HTMLElement), find('device', HTMLDialogElement), gl, () => made.player);
  if (!gl) return showState('failed', 'This browser has no WebGL 2, or it is turned off.');
  const other = address.get('whep');
  if (other !== null && !/^https?:\/\/[^/\s]/i.test(other)) {
    return showState('failed', `"${other}" is no http:// or https:// address.`);
  }
  // The sender's token is not for another server.
  const token = address.get(other ? 'whep-token' : 'token') ?? '';
  const player = made.player = new Player(other ?? 'whep', { token, udp: address.get('udp') !== 'false' });
  player.configure({ path: PATHS.find((each) => each === address.get('path')) ?? 'auto' });
  Object.assign(window, { mvd: player });
  player.addEventListener('state', () => showState(player.state, player.message));
  for (const each of [player, player.control]) {
    each.addEventListener('warning', (event) => showHint(/** @type {CustomEvent<string>} */ (event).detail));
  }
  addEventListener('pagehide', () => player.close());
  addEventListener('pageshow', (event) => event.persisted && location.reload());
  onToggle(fusion, (isOn) => {
    player.configure({ fusion: isOn });
    showHint(isOn ? '' : 'The picture is only interpolated, with none of the sender\'s weights.');
  });
  onToggle(stats, (isOn) => { find('panel', HTMLElement).hidden = !isOn; });
  offerSound(player);
  new Stage(player, gl, address);
}

try {
  main();
} catch (error) {
  showState('failed', String(error));
}
