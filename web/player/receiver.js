// libmvd's StreamReceiver, in WebAssembly.

/**
 * @typedef {object} Depth For showing: 0 is unknown, and the rest runs from far to near.
 * @property {Uint8Array} nearness
 * @property {number} width
 * @property {number} height
 */

/**
 * @typedef {object} Frame All views of one instant, side by side from the left.
 * @property {Uint8Array} planes I420, with no padding.
 * @property {number} width Of the planes. It is less than `fullWidth` only if `isShed`.
 * @property {number} height
 * @property {number} fullWidth
 * @property {number} fullHeight
 * @property {number} views
 * @property {number} pixelAspect
 * @property {number} matrix By ITU-T H.273.
 * @property {boolean} fullRange
 * @property {number} focalLength In pixels of a full view; 0 if unknown.
 * @property {'flat' | 'vr180'} projection
 * @property {boolean} isShed The device was too slow to fuse it.
 * @property {boolean} isFused
 * @property {number} time As it was given, in milliseconds.
 * @property {bigint} [captureTime] In nanoseconds on the sender's clock, if it gave one.
 * @property {Uint8Array} data The sender's own bytes for this frame; often empty.
 * @property {Depth} [depth] Of the first view, if it was asked for and can be had.
 */

const FAILED = -2;
const INSTANT = 1;
const ORDINARY = 2;
const MOST_PANELS = 4;
const RANGE_SAMPLES = 4000;
/** The core's number for each kind of decoded picture that it takes. @type {Record<string, number>} */
export const FORMS = { I420: 0, NV12: 1, RGBX: 2, RGBA: 2, BGRX: 3, BGRA: 3 };

/** @param {number} width @param {number} height */
export function planeBytes(width, height) {
  return width * height + 2 * Math.ceil(width / 2) * Math.ceil(height / 2);
}

export class Receiver {
  #core;
  #session;
  #fuses = true;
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

  /** @param {boolean} fuses */
  setFusion(fuses) {
    this.#fuses = fuses;
    this.#core._mvd_set_fusion(this.#session, Number(fuses));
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
   * @returns {{id: number, codec: string} | null} With a codec, a decoder can start here.
   */
  read(unit, time, afterLoss) {
    this.#put(unit);
    const id = this.#checked(this.#core._mvd_read(this.#session, time, Number(afterLoss)));
    return id < 0 ? null : { id, codec: this.#answer() };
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
   * @param {boolean} needsDepth
   * @returns {Frame | null}
   */
  add(id, { bytes, width, height, form, isFullRange, time }, needsDepth) {
    const core = this.#core;
    this.#put(bytes);
    const outcome = this.#checked(
      core._mvd_add(this.#session, id, width, height, form, Number(isFullRange), Number(needsDepth)));
    if (outcome === ORDINARY) {
      return {
        planes: this.#take(core._mvd_decoded(this.#session), planeBytes(width, height)),
        width, height, fullWidth: width, fullHeight: height, views: 1, pixelAspect: 1, matrix: 2,
        fullRange: false, focalLength: 0, projection: 'flat', isShed: false, isFused: false, time,
        data: new Uint8Array(),
      };
    }
    if (outcome !== INSTANT) return null;
    /** @type {Frame} */
    const frame = JSON.parse(this.#answer(), (name, value) => name === 'captureTime' ? BigInt(value) : value);
    frame.data = this.#attached(core._mvd_find_data(this.#session));
    frame.planes = this.#take(core._mvd_restored(this.#session), planeBytes(frame.width, frame.height));
    frame.isFused = this.#fuses && !frame.isShed;
    frame.time = core._mvd_time(this.#session);
    if (needsDepth) frame.depth = this.#depth();
    return frame;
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

  /** @returns {Depth | undefined} */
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
