// libmvd's receiver, in WebAssembly.

import { fullRangeSpace } from './colours.js';
import { pairFor, planeBytes } from './frame.js';

/** @typedef {import('./frame.js').Frame} Frame */
/** @typedef {{depth: boolean, viewpoints?: number[]}} Wants As in Settings. */

const FAILED = -2;
const NOTHING = 0;
const ORDINARY = 2;
const MOST_PANELS = 4;
const RANGE_SAMPLES = 4000;
/** The core's number for each kind of decoded picture that it takes. @type {Record<string, number>} */
export const FORMS = { I420: 0, NV12: 1, RGBX: 2, RGBA: 2, BGRX: 3, BGRA: 3 };

export class Receiver {
  #core;
  #session;
  #fuses = true;
  #split = 0;
  /** @type {import('./frame.js').Plan | undefined} */
  #plan;
  /** @type {number[]} */
  #range = [];
  #spare = new Uint8Array();

  /** @param {import('./core.js').Core} core */
  constructor(core) {
    this.#core = core;
    this.#session = core._mvd_open();
  }

  close() {
    this.#core._mvd_close(this.#session);
  }

  /** @param {boolean} fuses @param {number} split */
  setFusion(fuses, split) {
    [this.#fuses, this.#split] = [fuses, split];
    this.#core._mvd_set_fusion(this.#session, Number(fuses), split);
  }

  /** Whether shaders have the stream's method of fusion. */
  suitsShaders() {
    return this.#core._mvd_suits_shaders(this.#session) !== 0;
  }

  /** @param {number} time @param {number} lateness */
  reportLateness(time, lateness) {
    this.#core._mvd_report_lateness(this.#session, time, lateness);
  }

  wantsKeyframe() {
    return this.#core._mvd_wants_keyframe(this.#session) !== 0;
  }

  /** Empty if there is none. */
  takeMessage() {
    return this.#core.UTF8ToString(this.#core._mvd_take_message(this.#session));
  }

  /**
   * @param {Uint8Array} unit
   * @param {number} time
   * @param {boolean} afterLoss
   * @returns {{id: number, config?: VideoDecoderConfig} | null} With a config, a decoder can start here.
   */
  read(unit, time, afterLoss) {
    this.#put(unit);
    const id = this.#checked(this.#core._mvd_read(this.#session, time, Number(afterLoss)));
    if (id < 0) return null;
    const [codec, matrix] = [this.#answer(), this.#core._mvd_full_range_matrix(this.#session)];
    return { id, config: codec ? { codec, ...matrix ? { colorSpace: fullRangeSpace(matrix) } : {} } : undefined };
  }

  /** To be decoded before the unit that was last read, and not shown. */
  * standIns() {
    for (let k = 0, size; (size = this.#core._mvd_stand_in(this.#session, k)); ++k) {
      yield this.#take(this.#core._mvd_decoded(this.#session), size);
    }
  }

  /**
   * @param {number} id
   * @param {{bytes: Uint8Array, width: number, height: number, form: number, isFullRange: boolean, time: number}} picture
   * @param {Wants} wants
   * @returns {Frame | null}
   */
  add(id, { bytes, width, height, form, isFullRange, time }, { depth, viewpoints }) {
    const core = this.#core;
    this.#put(bytes);
    const outcome = this.#checked(core._mvd_add(
      this.#session, id, width, height, form, Number(isFullRange), Number(depth || !!viewpoints)));
    if (outcome === NOTHING) return null;
    const frame = this.#completed(this.#parsed(), outcome, time);
    const planes = outcome === ORDINARY ? core._mvd_decoded(this.#session) : core._mvd_restored(this.#session);
    frame.planes = this.#take(planes, planeBytes(frame.width, frame.height));
    if (outcome === ORDINARY || (frame.views === 1 && !frame.hasDepth)) return frame;
    if (depth) frame.depth = this.#depth();
    if (viewpoints) frame.disparities = this.#disparities(frame, viewpoints);
    return frame;
  }

  /**
   * In place of `add`, for the GPU path.
   * @param {number} id
   * @param {{width: number, height: number, time: number}} picture
   * @returns {{frame: Frame, ids: number[], plan: import('./frame.js').Plan, levels: number[][]} | null}
   */
  addUnseen(id, { width, height, time }) {
    const outcome = this.#checked(this.#core._mvd_add_unseen(this.#session, id, width, height));
    if (outcome === NOTHING) return null;
    const [described, plan, pictures] = this.#parsed();
    const frame = this.#completed(described, outcome, time);
    return { frame, plan: this.#plan = plan ?? this.#plan, ...pictures ?? { ids: [id], levels: [] } };
  }

  /** After each `add`: the access units that the picture brought for other cameras. */
  * panelUnits() {
    for (let panel = 0; panel < MOST_PANELS; ++panel) {
      const size = this.#core._mvd_find_panel(this.#session, panel);
      if (size > 0) yield { panel, bytes: this.#attached(size) };
    }
  }

  /**
   * For an idle moment. The system clears new memory when it is first written, which takes as long
   * as fusion does.
   * @param {number} bytes Of the next frame, most likely.
   */
  prepare(bytes) {
    if (this.#spare.length !== bytes) this.#spare = new Uint8Array(bytes).fill(1);
  }

  #parsed() {
    return JSON.parse(this.#answer(), (name, value) => name !== 'captureTime' ? value : value ? BigInt(value) : undefined);
  }

  /** @param {Frame} frame @param {number} outcome @param {number} time @returns {Frame} */
  #completed(frame, outcome, time) {
    const core = this.#core;
    const isOurs = outcome !== ORDINARY;
    return Object.assign(frame, {
      planes: new Uint8Array(),
      data: isOurs ? this.#attached(core._mvd_find_data(this.#session)) : new Uint8Array(),
      isFused: isOurs && this.#fuses && !frame.isShed,
      split: this.#split,
      time: isOurs ? core._mvd_time(this.#session) : time,
    });
  }

  /** @param {Frame} frame @param {number[]} viewpoints */
  #disparities(frame, viewpoints) {
    const core = this.#core;
    /** @type {import('./frame.js').Disparity[]} */
    const all = [];
    for (const left of new Set(viewpoints.map((each) => pairFor(frame, each)))) {
      this.#checked(core._mvd_find_disparity(this.#session, left));
      const found = this.#parsed();
      const start = core._mvd_depth(this.#session);
      all[left] = { ...found, samples: new Int16Array(core.HEAPU8.buffer.slice(start, start + 4 * found.width * found.height)) };
    }
    return all;
  }

  /** @returns {import('./frame.js').Depth | undefined} */
  #depth() {
    const core = this.#core;
    if (core._mvd_find_depth(this.#session) === FAILED) {
      this.takeMessage();
      return undefined;
    }
    const { width, height, bits, units } = JSON.parse(this.#answer());
    const Samples = bits === 8 ? Uint8Array : Uint16Array;
    const values = new Samples(
      /** @type {ArrayBuffer} */ (core.HEAPU8.buffer), core._mvd_depth(this.#session), width * height);
    const [least, most] = this.#followRange(values);
    const [far, near] = units === 'millimetres' ? [most, least] : [least, most];
    const gain = 254 / (near - far);
    const nearness = new Uint8Array(values.length);
    for (let k = 0; k < values.length; ++k) {
      nearness[k] = values[k] === 0 ? 0 : Math.min(Math.max(1 + (values[k] - far) * gain, 1), 255);
    }
    return { nearness, width, height };
  }

  /** Slowly, or the colours would flicker. @param {Uint8Array | Uint16Array} values */
  #followRange(values) {
    const step = Math.ceil(values.length / RANGE_SAMPLES) | 1;
    /** @type {number[]} */
    const some = [];
    for (let k = 0; k < values.length; k += step) if (values[k] !== 0) some.push(values[k]);
    some.sort((a, b) => a - b);
    const ends = [0.02, 0.98].map((share, end) => (some[Math.floor(share * some.length)] ?? 0) + end);
    this.#range = ends.map((value, end) => 0.1 * value + 0.9 * (this.#range[end] ?? value));
    return this.#range;
  }

  /** @param {Uint8Array} bytes */
  #put(bytes) {
    // The heap may grow, so its view is taken afterwards.
    const room = this.#core._mvd_room(this.#session, bytes.length);
    this.#core.HEAPU8.set(bytes, room);
  }

  /** @param {number} pointer @param {number} size */
  #take(pointer, size) {
    const bytes = this.#core.HEAPU8.subarray(pointer, pointer + size);
    const spare = this.#spare;
    if (spare.length !== size) return bytes.slice();
    this.#spare = new Uint8Array();
    spare.set(bytes);
    return spare;
  }

  /** @param {number} size */
  #attached(size) {
    const at = this.#core._mvd_attached(this.#session);
    return this.#core.HEAPU8.slice(at, at + size);
  }

  #answer() {
    return this.#core.UTF8ToString(this.#core._mvd_answer(this.#session));
  }

  /** @param {number} result */
  #checked(result) {
    if (result === FAILED) throw new Error(this.takeMessage());
    return result;
  }
}
