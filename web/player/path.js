// Which path restores a stream: the exact one in WebAssembly, or shaders.

import { runsOnCpu } from './program.js';

/** @typedef {'exact' | 'auto' | 'gpu'} Path Only the exact path gives `planes`. */

const SPAN_MS = 1000;
const MOST_SLOW_SPANS = 3;
/** A GPU keeps up if it paints this share of the frames, or this many in a second. */
const ENOUGH_SHARE = 0.6;
const ENOUGH_FRAMES = 24;

/** Shaders that run on the CPU cannot relieve it. */
function hasRealGpu() {
  const gl = document.createElement('canvas').getContext('webgl2');
  const isReal = !!gl && !runsOnCpu(gl);
  gl?.getExtension('WEBGL_lose_context')?.loseContext();
  return isReal;
}

/**
 * For `auto`: the GPU takes over where the decoder gives no 4:2:0, or the CPU stays too slow. A GPU
 * that is too slow itself first leaves out the neighbours' help, and then hands back what it can.
 */
export class PathChooser {
  /** @type {Path} */
  wish = 'exact';
  #cpuIsSlow = false;
  #stepsDown = 0;
  #slowSpans = 0;
  #shedSpans = 0;
  #span = { start: 0, frames: 0, painted: 0, shed: 0 };

  /** Which pictures the worker is to leave to the GPU. @returns {'none' | 'hidden' | 'rgb' | 'suited' | 'all'} */
  get gpu() {
    if (this.wish !== 'auto') return this.wish === 'gpu' ? 'all' : 'none';
    return this.#stepsDown > 1 ? 'hidden' : this.#cpuIsSlow ? 'suited' : 'rgb';
  }

  get matches() {
    return this.wish !== 'auto' || this.#stepsDown === 0;
  }

  /** For each frame, once the next has come. @param {import('./frame.js').Frame} frame @param {number} now In milliseconds. */
  note({ isShed, packed }, now) {
    if (this.wish !== 'auto') return;
    const span = this.#span;
    span.frames += 1;
    span.painted += Number(!!packed?.wasPainted);
    span.shed += Number(isShed);
    if (now - span.start < SPAN_MS) return;
    this.#span = { start: now, frames: 0, painted: 0, shed: 0 };
    if (2 * span.shed > span.frames && ++this.#shedSpans === MOST_SLOW_SPANS) this.#cpuIsSlow = hasRealGpu();
    // A page that is out of sight paints nothing.
    if (span.painted === 0) return;
    this.#slowSpans = span.painted < Math.min(ENOUGH_SHARE * span.frames, ENOUGH_FRAMES) ? this.#slowSpans + 1 : 0;
    if (this.#slowSpans === MOST_SLOW_SPANS) [this.#stepsDown, this.#slowSpans] = [this.#stepsDown + 1, 0];
  }
}
