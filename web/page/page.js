// The viewer's page. Its address may have `token`, `whep` (another server's endpoint), `show`,
// `projection`, `control` and `follow`.

import { offerDeviceCheck } from './device.js';
import { enterHeadset, hasHeadset } from './headset.js';
import { Painter, Player } from './mvd.js';
import { Notice, Pulse } from './notice.js';
import { Panels } from './panels.js';
import { showStats } from './stats.js';
import { Steering } from './steering.js';

const HINT_MS = 5000;
const IDLE_MS = 2500;
const STATES = { connecting: 'Connecting', playing: 'Live', waiting: 'Reconnecting', failed: 'Stopped', closed: 'Closed' };

/** @template {HTMLElement} T @param {string} id @param {new () => T} kind */
function find(id, kind) {
  const found = document.getElementById(id);
  if (found instanceof kind) return found;
  throw new Error(`The page has no ${id}.`);
}

const canvas = find('view', HTMLCanvasElement);
const speaker = find('speaker', HTMLAudioElement);
const projection = find('projection', HTMLSelectElement);
const [message, hint, panel] = ['message', 'hint', 'panel'].map((id) => find(id, HTMLElement));
const [fusion, sound, stats, full, vr] = ['fusion', 'sound', 'stats', 'full', 'vr'].map(
  (id) => find(id, HTMLButtonElement));
const modes = [...find('modes', HTMLElement).querySelectorAll('input')];
const address = new URLSearchParams(location.search);
const timers = { hint: 0, idle: 0 };
let isWakingTap = false;

/** @param {keyof STATES} state @param {string} text */
function showState(state, text) {
  document.body.dataset.state = state;
  find('state', HTMLElement).textContent = STATES[state];
  message.textContent = state === 'waiting' ? `${text} Trying again…` : text;
}

/** @param {string} text */
function showHint(text) {
  hint.textContent = text;
  clearTimeout(timers.hint);
  timers.hint = setTimeout(() => { hint.textContent = ''; }, HINT_MS);
}

/** @param {HTMLButtonElement} button @param {(isOn: boolean) => void} action */
function onToggle(button, action) {
  button.onclick = () => {
    const isOn = button.getAttribute('aria-pressed') !== 'true';
    button.setAttribute('aria-pressed', String(isOn));
    action(isOn);
  };
}

/** The tap that brings the bar back must not press what was hidden under it. @param {Event} event */
function wake(event) {
  const wasHidden = !!document.fullscreenElement && document.body.classList.contains('idle');
  if (event.type === 'pointerdown') isWakingTap = wasHidden;
  if (event.type === 'keydown') isWakingTap = false;
  document.body.classList.remove('idle');
  clearTimeout(timers.idle);
  timers.idle = setTimeout(() => document.body.classList.add('idle'), IDLE_MS);
}

function offerWindowControls() {
  full.hidden = !document.fullscreenEnabled;
  full.onclick = () => document.fullscreenElement ? document.exitFullscreen() : document.documentElement.requestFullscreen();
  canvas.ondblclick = () => full.click();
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
  addEventListener('keydown', (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey || event.repeat) return;
    const button = [fusion, sound, stats, full, vr].find(
      (each) => each.getAttribute('aria-keyshortcuts') === event.key.toLowerCase());
    const chosen = button ?? modes[Number(event.key) - 1];
    // The menu would take the letter as its own.
    if (chosen && event.target === projection) event.preventDefault();
    chosen?.click();
  });
}

/** @param {Player} player */
function offerSound(player) {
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

/** @param {Player} player @param {WebGL2RenderingContext} gl */
function showStream(player, gl) {
  const newPens = () => ({ painter: new Painter(gl), notice: new Notice(gl), badge: new Notice(gl, true) });
  let pens = newPens();
  const panels = new Panels(player, find('panels', HTMLElement), gl);
  // The sender's token is not for another server.
  const steering = new Steering(player, find('control', HTMLButtonElement), find('steering', HTMLElement), {
    token: address.has('whep') ? '' : address.get('control') ?? '', follows: address.get('follow') !== 'false',
  });
  const pulse = new Pulse();
  /** @type {import('./mvd.js').Frame | undefined} */
  let frame;
  /** @type {XRSession | undefined} */
  let session;
  let isDue = false;
  let hasChosen = address.has('projection');
  projection.onchange = () => { hasChosen = true; };
  const mode = () => /** @type {import('./mvd.js').Mode} */ (modes.find((each) => each.checked)?.value);

  function redraw() {
    if (isDue) return;
    isDue = true;
    requestAnimationFrame(() => {
      isDue = false;
      if (!frame || session) return;
      pens.painter.show(frame, mode());
      canvas.style.setProperty('--aspect', String(canvas.width * frame.pixelAspect / canvas.height));
    });
  }

  function changeMode() {
    const needsDepth = () => mode() === 'depth' || mode() === 'mix';
    player.configure({ depth: needsDepth() && !session });
    redraw();
    if (!needsDepth()) return;
    setTimeout(() => {
      if (!needsDepth() || !frame || frame.depth) return;
      if (pulse.hasStopped) showHint('Depth is shown once pictures come again.');
      else if (frame.views === 1) showHint('This stream has one view and no depth.');
    }, 1000);
  }

  player.addEventListener('frame', (event) => {
    frame = /** @type {CustomEvent<import('./mvd.js').Frame>} */ (event).detail;
    // The stream's own, until the viewer chooses.
    if (!hasChosen) projection.value = frame.projection;
    pulse.beat();
    redraw();
  });
  setInterval(() => {
    showStats(panel, player.stats, frame, fusion.getAttribute('aria-pressed') === 'true');
    if (!frame) return;
    const size = Painter.sizeOf(frame, 'left').join(' × ');
    find('format', HTMLElement).textContent = frame.views > 1 ? `${frame.views} views of ${size}` : size;
  }, 500);
  canvas.addEventListener('webglcontextlost', (event) => event.preventDefault());
  canvas.addEventListener('webglcontextrestored', () => { pens = newPens(); });
  for (const each of modes) each.onchange = changeMode;
  changeMode();

  hasHeadset().then((has) => vr.classList.toggle('ready', has));
  vr.onclick = async () => {
    if (session) return session.end();
    if (!navigator.xr) return showHint("This browser has no WebXR. Open this address in a headset's browser.");
    try {
      session = await enterHeadset(gl, steering, (eye, rays, lens) => {
        const isDome = projection.value === 'vr180';
        if (frame) pens.painter.draw(frame, eye, { rays, isDome });
        if (frame) panels.draw(eye, rays, isDome ? Infinity : Painter.halfHeightOf(frame));
        steering.isBlind = pulse.hasStopped;
        if (steering.words && !pulse.hasStopped) pens.badge.draw(steering.words, lens);
        if (!pulse.hasStopped) return;
        const cause = message.textContent || (frame ? 'No new picture comes.' : 'Connecting…');
        pens.notice.draw(`${frame ? 'Not live.' : 'No picture yet.'} ${cause}`, lens);
      });
    } catch (error) {
      const { name, message: cause } = /** @type {Error} */ (error);
      return showHint(name === 'NotSupportedError'
        ? "No headset was found. Open this address in a headset's browser." : `VR did not start: ${cause}`);
    }
    vr.textContent = 'Leave VR';
    steering.isInHeadset = panels.isInHeadset = true;
    changeMode();
    session.addEventListener('end', () => {
      session = undefined;
      vr.textContent = 'Enter VR';
      steering.isInHeadset = panels.isInHeadset = false;
      changeMode();
    });
  };
}

function main() {
  offerWindowControls();
  for (const each of modes) each.checked ||= each.value === address.get('show');
  if (address.get('projection') === 'vr180') projection.value = 'vr180';
  const gl = canvas.getContext('webgl2', { alpha: false, antialias: false, depth: false, preserveDrawingBuffer: true });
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
  onToggle(stats, (isOn) => { panel.hidden = !isOn; });
  offerSound(player);
  showStream(player, gl);
}

try {
  main();
} catch (error) {
  showState('failed', String(error));
}
