// Where the viewer of the flat page stands: by dragging, the arrow keys, or a camera on the rail.

import { Painter, pairFor, spacingOf } from './mvd.js';

/** @typedef {import('./mvd.js').Frame} Frame */
/** @typedef {import('./mvd.js').Place} Place */

// In spacings of the cameras. Farther out, what no camera saw begins to show.
const BEYOND_ROW = 0.5;
const BEYOND_LONE = 1;
const MOST_UP = 0.4;
const KEY_STEP = 0.1;
/** A press that moves fewer pixels than this is a click. */
const SLACK = 4;

/** @param {number} value @param {number[]} ends */
const within = (value, [least, most]) => Math.min(Math.max(value, least), most);

/** @param {Frame} frame */
export const canMove = ({ views, hasDepth, projection }) => (views > 1 || hasDepth) && projection === 'flat';

/** @param {Frame} frame @param {number} position */
const spacingAt = (frame, position) => spacingOf(frame, pairFor(frame, position));

/** @param {Frame} frame */
function endsOf(frame) {
  const [first, last] = [frame.positions[0], frame.positions[frame.views - 1]];
  const beyond = !canMove(frame) ? 0 : frame.views > 1 ? BEYOND_ROW : BEYOND_LONE;
  return [first - beyond * spacingAt(frame, first), last + beyond * spacingAt(frame, last)];
}

export class Look {
  /** Of the left eye, or of a lone camera's viewer; undefined until the viewer has moved. @type {number | undefined} */
  #along;
  #up = 0;
  /** The share of a split picture that is only interpolated. */
  divide = 0.5;
  #rail;
  #stage;

  /**
   * @param {HTMLCanvasElement} canvas
   * @param {HTMLElement} rail
   * @param {{frame: () => Frame | undefined, mode: () => string, moved: () => void}} stage
   * @param {number} start A position, or NaN.
   */
  constructor(canvas, rail, stage, start) {
    this.#rail = rail;
    this.#stage = stage;
    this.#along = Number.isFinite(start) ? start : undefined;
    canvas.onpointerdown = (event) => this.#drag(canvas, event);
    addEventListener('keydown', (event) => this.#press(event));
  }

  /** @param {Frame} frame @param {string} mode @returns {[Place, Place]} */
  eyes(frame, mode) {
    const [from, to] = this.#spanOf(frame, mode);
    const [least, most] = endsOf(frame);
    const along = within(this.#along ?? Painter.eyesOf(frame)[0][0], [least - from, most - to]);
    const up = canMove(frame) ? this.#up * spacingAt(frame, along) : 0;
    const half = mode === 'anaglyph' ? 0.5 : 0;
    const pair = frame.views > 1 ? [along, along + spacingAt(frame, along)] : [along - half, along + half];
    return [[pair[0], up, 0], [pair[1], up, 0]];
  }

  goHome() {
    [this.#along, this.#up] = [undefined, 0];
  }

  /** The left view of the pair that the viewer has come nearest to. @param {Frame} frame */
  pair(frame) {
    const [[along]] = this.eyes(frame, 'left');
    return pairFor(frame, along + spacingAt(frame, along) / 2);
  }

  /** Shows the cameras, and where the viewer is. @param {Frame} frame @param {string} mode */
  showRail(frame, mode) {
    const rail = this.#rail;
    rail.hidden = !['left', 'right', 'anaglyph'].includes(mode) || (frame.views < 3 && !canMove(frame));
    if (rail.hidden) return;
    const [least, most] = endsOf(frame);
    /** @param {number} position */
    const share = (position) => `${100 * (position - least) / (most - least)}%`;
    if (rail.dataset.cameras !== String([frame.positions, least])) {
      rail.dataset.cameras = String([frame.positions, least]);
      rail.replaceChildren(...frame.positions.map((position, view) => {
        const button = Object.assign(document.createElement('button'), {
          textContent: view, ariaLabel: `View ${view}`, onclick: () => this.#pick(view) });
        button.style.left = share(position);
        return button;
      }));
    }
    const [left, right] = this.eyes(frame, mode).map(([along]) => along);
    rail.style.setProperty('--at', share(mode === 'left' ? left : mode === 'right' ? right : (left + right) / 2));
  }

  /** From `#along` to the first and the last eye that a mode shows. @param {Frame} frame @param {string} mode */
  #spanOf(frame, mode) {
    if (frame.views === 1) return mode === 'anaglyph' && canMove(frame) ? [-0.5, 0.5] : [0, 0];
    const spacing = spacingAt(frame, this.#along ?? Painter.eyesOf(frame)[0][0]);
    return [mode === 'right' ? spacing : 0, mode === 'right' || mode === 'anaglyph' ? spacing : 0];
  }

  /** @param {number} view */
  #pick(view) {
    const frame = this.#stage.frame();
    if (!frame) return;
    const isRight = this.#stage.mode() === 'right' && frame.views > 1;
    this.#along = frame.positions[view] - (isRight ? spacingOf(frame, Math.max(view - 1, 0)) : 0);
    this.#up = 0;
    this.#stage.moved();
  }

  /** @param {number} across In spacings. @param {number} up */
  #move(across, up) {
    const frame = this.#stage.frame();
    if (!frame || !canMove(frame)) return;
    const mode = this.#stage.mode();
    const [[left], [right]] = this.eyes(frame, mode);
    const along = frame.views > 1 ? left : (left + right) / 2;
    this.#along = along + across * spacingAt(frame, along);
    this.#up = within(this.#up + up, [-MOST_UP, MOST_UP]);
    this.#stage.moved();
  }

  /** What is near follows the pointer. @param {HTMLCanvasElement} canvas @param {PointerEvent} down */
  #drag(canvas, down) {
    let last = down;
    canvas.setPointerCapture(down.pointerId);
    canvas.onlostpointercapture = () => { canvas.onpointermove = null; };
    canvas.onpointermove = (event) => {
      const [right, below] = [event.clientX - last.clientX, event.clientY - last.clientY];
      if (event.pointerId !== down.pointerId || (last === down && Math.hypot(right, below) < SLACK)) return;
      last = event;
      const box = canvas.getBoundingClientRect();
      if (this.#stage.mode() === 'split') return this.#divide((event.clientX - box.left) / box.width);
      const gain = ((this.#stage.frame()?.views ?? 0) + 2) / box.width;
      this.#move(-gain * right, gain * below / 2);
    };
  }

  /** @param {number} share */
  #divide(share) {
    this.divide = within(share, [0.02, 0.98]);
    this.#stage.moved();
  }

  /** @param {KeyboardEvent} event */
  #press(event) {
    const isTaken = event.target instanceof Element && event.target.matches('input, select, dialog *');
    if (isTaken || event.ctrlKey || event.metaKey || event.altKey) return;
    if (event.key === 'Home' || event.key === '0') {
      this.goHome();
      return this.#stage.moved();
    }
    const way = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] }[event.key];
    if (!way) return;
    event.preventDefault();
    if (this.#stage.mode() === 'split') this.#divide(this.divide + way[0] * KEY_STEP / 2);
    else this.#move(way[0] * KEY_STEP, way[1] * KEY_STEP);
  }
}
