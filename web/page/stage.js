// Shows the stream: on the page in the chosen mode, or in a headset.

import { find, isPressed, modeInputs, onToggle, showHint } from './dom.js';
import { enterHeadset, hasHeadset } from './headset.js';
import { Strain, placeEyes } from './lean.js';
import { Look, canMove } from './look.js';
import { Painter, cameraAt } from './mvd.js';
import { Notice, Pulse } from './notice.js';
import { Panels } from './panels.js';
import { runsOnCpu } from './program.js';
import { showStats } from './stats.js';
import { Steering } from './steering.js';

/** @typedef {import('./mvd.js').Frame} Frame */

const mode = () => /** @type {import('./mvd.js').Mode | 'split'} */ (modeInputs().find((each) => each.checked)?.value);

export class Stage {
  #player;
  #gl;
  #pens;
  #panels;
  #steering;
  #look;
  #pulse = new Pulse();
  #canvas = find('view', HTMLCanvasElement);
  #projection = find('projection', HTMLSelectElement);
  #lean = find('lean', HTMLButtonElement);
  #vr = find('vr', HTMLButtonElement);
  /** @type {Frame | undefined} */
  #frame;
  /** @type {XRSession | undefined} */
  #session;
  #settings = '';
  #isDue = false;

  /** @param {import('./mvd.js').Player} player @param {WebGL2RenderingContext} gl @param {URLSearchParams} address */
  constructor(player, gl, address) {
    this.#player = player;
    this.#gl = gl;
    const newPens = () => ({ painter: new Painter(gl), notice: new Notice(gl), badge: new Notice(gl, true) });
    this.#pens = newPens();
    this.#panels = new Panels(player, find('panels', HTMLElement), gl);
    // The sender's token is not for another server.
    this.#steering = new Steering(player, find('control', HTMLButtonElement), find('steering', HTMLElement), {
      token: address.has('whep') ? '' : address.get('control') ?? '', follows: address.get('follow') !== 'false',
    });
    this.#look = new Look(this.#canvas, find('rail', HTMLElement), { frame: () => this.#frame, mode, moved: () => this.#move() },
      parseFloat(address.get('viewpoint') ?? ''));
    let hasChosen = address.has('projection');
    this.#projection.onchange = () => { hasChosen = true; };
    player.addEventListener('frame', (event) => {
      const isFirst = !this.#frame;
      this.#frame = /** @type {CustomEvent<Frame>} */ (event).detail;
      if (isFirst && canMove(this.#frame)) showHint('Drag the picture to look around.');
      // The stream's own, until the viewer chooses.
      if (!hasChosen) this.#projection.value = this.#frame.projection;
      this.#pulse.beat();
      this.#redraw();
    });
    setInterval(() => this.#describe(), 500);
    this.#canvas.addEventListener('webglcontextlost', (event) => event.preventDefault());
    this.#canvas.addEventListener('webglcontextrestored', () => { this.#pens = newPens(); });
    for (const each of modeInputs()) each.onchange = () => this.#changeMode();
    if (address.has('viewpoint') && !address.has('show')) this.#move();
    this.#changeMode();
    this.#lean.setAttribute('aria-pressed', String(address.get('lean') !== 'false'));
    onToggle(this.#lean, (isOn) => showHint(isOn ? '' : 'In VR, each eye now gets one camera\'s view as it is.'));
    hasHeadset().then((has) => {
      this.#vr.classList.toggle('ready', has);
      this.#lean.hidden = !has;
    });
    this.#vr.onclick = () => this.#session ? this.#session.end() : this.#enterHeadset(address.get('layers') !== 'false');
  }

  #describe() {
    const frame = this.#frame;
    showStats(find('panel', HTMLElement), this.#player.stats, frame, isPressed(find('fusion', HTMLButtonElement)));
    if (!frame) return;
    const size = Painter.sizeOf(frame, 'left').join(' × ');
    find('format', HTMLElement).textContent = frame.views > 1 ? `${frame.views} views of ${size}` : size;
    find('all', HTMLElement).textContent = frame.views > 2 ? 'All' : frame.views > 1 ? 'Both' : 'Plain';
  }

  /** A viewpoint shows only in the modes of the eyes. */
  #move() {
    if (!['left', 'right', 'anaglyph', 'split'].includes(mode())) modeInputs()[1].checked = true;
    this.#redraw();
  }

  #changeMode() {
    this.#redraw();
    const needsDepth = () => mode() === 'depth' || mode() === 'mix';
    setTimeout(() => {
      const frame = this.#frame;
      if (!needsDepth() || !frame || frame.depth) return;
      if (frame.views === 1 && !frame.hasDepth) showHint('This stream has one view and no depth.');
      else if (this.#pulse.hasStopped && !frame.packed) showHint('Depth is shown once pictures come again.');
    }, 1000);
  }

  /** Asks for no more than the picture needs. @param {import('./mvd.js').Place[]} eyes Those that are shown. */
  #ask(eyes, isMoving = false) {
    const frame = this.#frame;
    const shown = this.#session ? '' : mode();
    const isRendered = isMoving || eyes.some((each) => frame && cameraAt(frame, each) < 0);
    const settings = {
      depth: shown === 'depth' || shown === 'mix', split: shown === 'split' ? this.#look.divide : 0,
      // A head that is about to pass a camera needs the next pair too.
      viewpoints: isRendered ? eyes.flatMap(([along]) => [Math.floor, Math.ceil].map((to) => to(8 * along) / 8)) : null,
    };
    if (JSON.stringify(settings) !== this.#settings) this.#player.configure(settings);
    this.#settings = JSON.stringify(settings);
  }

  /** @param {() => void} paint */
  #guarded(paint) {
    try {
      paint();
    } catch (error) {
      const { message } = /** @type {Error} */ (error);
      if (this.#frame?.packed) {
        showHint(`The GPU path has failed, and is left out. ${message}`);
        this.#player.configure({ path: 'exact' });
      } else {
        this.#look.goHome();
        this.#stopLeaning(message);
      }
    }
  }

  /** @param {string} reason */
  #stopLeaning(reason) {
    this.#lean.setAttribute('aria-pressed', 'false');
    showHint(reason);
  }

  #redraw() {
    if (this.#isDue) return;
    this.#isDue = true;
    requestAnimationFrame(() => {
      this.#isDue = false;
      if (!this.#session) this.#guarded(() => this.#draw());
    });
  }

  #draw() {
    const [frame, canvas, shown, { painter }] = [this.#frame, this.#canvas, mode(), this.#pens];
    if (!frame) return this.#ask([]);
    const [left, right] = painter.eyes = shown === 'split' ? Painter.eyesOf(frame) : this.#look.eyes(frame, shown);
    this.#ask(shown === 'left' ? [left] : shown === 'right' ? [right] : shown === 'anaglyph' ? [left, right] : []);
    painter.show(frame, shown === 'split' ? 'left' : shown);
    this.#look.showRail(frame, shown);
    const divide = find('divide', HTMLElement);
    divide.hidden = shown !== 'split' || frame.split === 0;
    divide.style.left = `${100 * frame.split}%`;
    canvas.dataset.drag = shown === 'split' ? 'divide' : canMove(frame) ? 'move' : '';
    canvas.parentElement?.style.setProperty('--aspect', String(canvas.width * frame.pixelAspect / canvas.height));
  }

  /** @returns {import('./headset.js').Scene} */
  #scene() {
    const isDome = () => this.#projection.value === 'vr180';
    // An emulator's pace says nothing of a headset's.
    const strain = runsOnCpu(this.#gl) ? undefined : new Strain();
    return {
      place: (head) => {
        const frame = this.#frame;
        this.#steering.isBlind = this.#pulse.hasStopped;
        if (!frame) return undefined;
        const left = this.#look.pair(frame);
        const isFree = isPressed(this.#lean) && canMove(frame) && !isDome();
        const [first, second = first] = frame.positions.slice(left);
        const eyes = this.#pens.painter.eyes = isFree ? placeEyes(frame, left, head) : [[first, 0, 0], [second, 0, 0]];
        if (isFree && strain?.isTooMuch(performance.now())) this.#stopLeaning('The headset was too slow, so Lean is off.');
        this.#ask(eyes, isFree && !this.#steering.carriesPicture);
        return { frame, isDome: isDome(), version: String(eyes) };
      },
      drawViews: (eye, sight) => this.#guarded(
        () => this.#frame && this.#pens.painter.draw(this.#frame, eye, { ...sight, isDome: isDome() })),
      drawRest: (eye, rays, lens) => {
        const [frame, { words }, { hasStopped }] = [this.#frame, this.#steering, this.#pulse];
        if (frame) this.#panels.draw(eye, rays, isDome() ? Infinity : Painter.halfHeightOf(frame));
        if (words && !hasStopped) this.#pens.badge.draw(words, lens);
        if (!hasStopped) return;
        const cause = find('message', HTMLElement).textContent || (frame ? 'No new picture comes.' : 'Connecting…');
        this.#pens.notice.draw(`${frame ? 'Not live.' : 'No picture yet.'} ${cause}`, lens);
      },
    };
  }

  /** @param {boolean} mayUseLayers */
  async #enterHeadset(mayUseLayers) {
    if (!navigator.xr) return showHint("This browser has no WebXR. Open this address in a headset's browser.");
    /** @param {XRSession | undefined} session */
    const follow = (session) => {
      this.#session = session;
      this.#vr.textContent = session ? 'Leave VR' : 'Enter VR';
      this.#steering.isInHeadset = this.#panels.isInHeadset = !!session;
      this.#redraw();
    };
    try {
      follow(await enterHeadset(this.#gl, this.#steering, this.#scene(), mayUseLayers));
      this.#session?.addEventListener('end', () => follow(undefined));
    } catch (error) {
      const { name, message } = /** @type {Error} */ (error);
      showHint(name === 'NotSupportedError'
        ? "No headset was found. Open this address in a headset's browser." : `VR did not start: ${message}`);
    }
  }
}
