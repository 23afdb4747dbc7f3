// From H.264 access units to restored frames, over any transport.

import { giveBack } from './frame.js';
import { PathChooser } from './path.js';
import { fetchWasm } from './wasm.js';

/** @typedef {import('./frame.js').Frame & {panel: number}} PanelFrame A Frame of another camera, with its number in `panel`. */
/**
 * @typedef {object} Settings What to restore, and how. A setting that is left out stays as it was.
 * @property {boolean} [fusion] Without it, views are only interpolated. It is on at first.
 * @property {number} [split] That share of each view, from the left, is only interpolated, for comparison.
 * @property {boolean} [depth] Frames of the exact path then have `depth`.
 * @property {number[] | null} [viewpoints] The positions on the cameras' line near which a Painter's eyes will stand.
 * @property {'exact' | 'auto' | 'gpu'} [path] `exact`, as at first, always gives `planes`. `auto` leaves restoring to a
 *   Painter's shaders where the exact path cannot run or keep up, and `gpu` always does.
 */

/** A module with a SIMD instruction and an exception tag, both of which the core needs. */
const PROBE = [0, 97, 115, 109, 1, 0, 0, 0, 1, 8, 2, 96, 0, 1, 123, 96, 0, 0, 3, 2, 1, 0, 13, 3, 1, 0, 1,
  10, 8, 1, 6, 0, 65, 0, 253, 15, 11];

/** The decoder's pictures wait this long for a Painter. */
const UNPAINTED_MS = 1000;

/** The download takes longest, so it is worth starting before a Restorer is. */
export function fetchCore() {
  return fetchWasm(new URL('./core.wasm', import.meta.url));
}

/**
 * Turns H.264 access units from a transport of your own into frames.
 * Events: `frame`, whose detail is a Frame; `panel`, with a PanelFrame; `error` and `warning`, with
 * a text; and `keyframe`, when the sender should be asked for one.
 */
export class Restorer extends EventTarget {
  #worker = new Worker(new URL('./restore-worker.js', import.meta.url), { type: 'module' });
  #onEnd = () => {};
  /** Each other camera is a stream of its own. @type {Map<number, Restorer>} */
  #panels = new Map();
  #isPanel = false;
  #chooser = new PathChooser();
  /** @type {import('./frame.js').Frame | undefined} */
  #last;
  /** Of the last frame of a live stream: milliseconds since its last packet came. */
  delay = 0;
  /** The kind of the last picture that the browser's decoder gave. */
  decoded = '';
  /** Units that are pushed before this are kept. @type {Promise<void>} */
  ready;

  /** What this browser lacks, as a sentence; empty if nothing. @returns {string} */
  static lack() {
    if (!isSecureContext) return 'Browsers decode video only on https:// and on localhost.';
    if (typeof VideoDecoder === 'undefined') return 'This browser has no WebCodecs.';
    if (typeof WebAssembly === 'undefined' || !WebAssembly.validate(new Uint8Array(PROBE))) {
      return 'This browser has no WebAssembly with SIMD and exceptions.';
    }
    return '';
  }

  constructor() {
    super();
    fetchCore().then((news) => this.#worker.postMessage(news));
    this.#worker.onerror = (event) => this.#emit('error', event.message || 'The page\'s server does not answer.');
    this.ready = new Promise((resolve) => {
      this.#worker.onmessage = ({ data }) => {
        if (data.isReady) resolve();
        if (data.hasEnded) this.#onEnd();
        if (data.wantsKeyframe) this.#emit('keyframe');
        if (data.error) this.#emit('error', data.error);
        if (data.warning) this.#emit('warning', data.warning);
        if (data.unit && !this.#isPanel) this.#panel(data.panel).push(data.unit.bytes, data.unit.time, data.unit.isLive);
        if (!data.frame) return;
        this.delay = data.delay;
        this.decoded = data.format;
        this.#hand(data.frame);
      };
    });
  }

  /** Changes how the next frames are restored. @param {Settings} settings */
  configure({ path = this.#chooser.wish, ...settings }) {
    this.#chooser.wish = path;
    this.#worker.postMessage({ settings: { ...settings, gpu: this.#chooser.gpu } });
  }

  /**
   * Takes the next unit, in decoding order. A live unit may be restored cheaply or not at all, to keep the delay short.
   * @param {Uint8Array} bytes One access unit, with start codes.
   * @param {number} time In milliseconds.
   */
  push(bytes, time, isLive = false) {
    const cameAt = isLive ? performance.timeOrigin + performance.now() : undefined;
    this.#worker.postMessage({ unit: { bytes, time, cameAt } });
  }

  /** For another thread to post `{unit}` to. */
  openPort() {
    const { port1, port2 } = new MessageChannel();
    this.#worker.postMessage({ port: port1 }, [port1]);
    return port2;
  }

  /** After the last unit. It resolves when all frames have come. @returns {Promise<void>} */
  async finish() {
    this.#worker.postMessage({ unit: 'end' });
    await new Promise((resolve) => { this.#onEnd = () => resolve(undefined); });
    await Promise.all([...this.#panels.values()].map((each) => each.finish()));
  }

  /** Ends its threads. */
  close() {
    this.#worker.terminate();
    giveBack(this.#last?.packed);
    for (const each of this.#panels.values()) each.close();
  }

  /** @param {import('./frame.js').Frame} frame */
  #hand(frame) {
    const chooser = this.#chooser;
    const { gpu } = chooser;
    if (this.#last) chooser.note(this.#last, performance.now());
    if (chooser.gpu !== gpu) this.configure({});
    giveBack(this.#last?.packed);
    this.#last = frame;
    if (frame.packed) {
      frame.packed.matches = chooser.matches;
      setTimeout(giveBack, UNPAINTED_MS, frame.packed);
    }
    this.#emit('frame', frame);
  }

  /** @param {number} panel */
  #panel(panel) {
    const known = this.#panels.get(panel);
    if (known) return known;
    const made = new Restorer();
    made.#isPanel = true;
    this.#panels.set(panel, made);
    /** @param {Event} event */
    const detail = (event) => /** @type {CustomEvent} */ (event).detail;
    made.addEventListener('frame', (event) => this.#emit('panel', { ...detail(event), panel }));
    made.addEventListener('keyframe', () => this.#emit('keyframe'));
    made.addEventListener('error', (event) => this.#emit('warning', `Panel ${panel}: ${detail(event)}`));
    return made;
  }

  /** @param {string} type @param {unknown} [detail] */
  #emit(type, detail) {
    this.dispatchEvent(new CustomEvent(type, { detail }));
  }
}
