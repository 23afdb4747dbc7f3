// Which path restores a stream: the exact one in WebAssembly, or shaders.

/** @typedef {'exact' | 'auto' | 'gpu'} Path Only the exact path gives `planes`. */

const SPAN_MS = 1000;
const MOST_SLOW_SPANS = 3;
/** A GPU keeps up if it paints this share of the frames, or this many in a second. */
const ENOUGH_SHARE = 0.6;
const ENOUGH_FRAMES = 24;

/** Shaders that run on the CPU cannot relieve it. */
function hasRealGpu() {
  const gl = document.createElement('canvas').getContext('webgl2');
  if (!gl) return false;
  const name = gl.getParameter(gl.getExtension('WEBGL_debug_renderer_info')?.UNMASKED_RENDERER_WEBGL ?? gl.RENDERER);
  gl.getExtension('WEBGL_lose_context')?.loseContext();
  return !/swiftshader|llvmpipe|softpipe|basic render/i.test(name);
}

/**
 * For `auto`: the GPU takes over where the decoder hides its samples, or the CPU is too slow. A GPU
 * that is too slow itself first leaves out the neighbours' help, and then hands back for good.
 */
export class PathChooser {
  /** @type {Path} */
  wish = 'exact';
  #cpuIsSlow = false;
  /** @type {boolean | undefined} */
  #gpuIsReal;
  #stepsDown = 0;
  #slowSpans = 0;
  #span = { start: 0, frames: 0, painted: 0 };

  /** When the worker is to leave pictures to the GPU. @returns {'never' | 'if-needed' | 'always'} */
  get gpu() {
    if (this.wish !== 'auto') return this.wish === 'gpu' ? 'always' : 'never';
    return this.#stepsDown > 1 ? 'never' : this.#cpuIsSlow ? 'always' : 'if-needed';
  }

  get matches() {
    return this.wish !== 'auto' || this.#stepsDown === 0;
  }

  /** For each frame, once the next has come. @param {import('./frame.js').Frame} frame @param {number} now In milliseconds. */
  note({ isShed, packed }, now) {
    if (this.wish !== 'auto') return;
    if (isShed) this.#cpuIsSlow ||= this.#gpuIsReal ??= hasRealGpu();
    if (!packed) return;
    const span = this.#span;
    span.frames += 1;
    span.painted += Number(packed.wasPainted);
    if (now - span.start < SPAN_MS) return;
    // A page that is out of sight paints nothing.
    const isSlow = span.painted > 0 && span.painted < Math.min(ENOUGH_SHARE * span.frames, ENOUGH_FRAMES);
    this.#slowSpans = isSlow ? this.#slowSpans + 1 : span.painted > 0 ? 0 : this.#slowSpans;
    if (this.#slowSpans === MOST_SLOW_SPANS) [this.#stepsDown, this.#slowSpans] = [this.#stepsDown + 1, 0];
    this.#span = { start: now, frames: 0, painted: 0 };
  }
}
