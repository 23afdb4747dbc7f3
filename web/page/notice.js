// In a headset the page's text is out of sight, and a frozen picture looks like a still scene.

import { fillingProgram } from './program.js';

const [WIDTH, HEIGHT, LINE] = [1024, 512, 64];
/** A picture older than this is not live, unless the stream is always that slow. */
const STALE_MS = 350;
const KEPT_GAPS = 9;

const FRAGMENT = `
precision highp float;
uniform sampler2D words;
uniform vec4 lens;
uniform bool isBadge;
in vec2 clip;
out vec4 colour;

void main() {
  vec2 ahead = (clip + lens.zw) / lens.xy;
  vec2 at = (isBadge ? 1.3 * (ahead - vec2(0.0, 0.45)) : ahead) * vec2(1.2, -2.4) + 0.5;
  float ink = at == clamp(at, 0.0, 1.0) ? texture(words, at).a : 0.0;
  bool isDimmed = !isBadge || all(lessThan(abs(at - vec2(0.5, 0.53)), vec2(0.5, 0.1)));
  colour = vec4(vec3(ink), max(ink, isDimmed ? 0.75 : 0.0));
}`;

/** Tells whether frames still come. */
export class Pulse {
  #last = -Infinity;
  /** @type {number[]} */
  #gaps = [];

  beat() {
    const now = performance.now();
    if (this.#last > 0) this.#gaps = [...this.#gaps.slice(1 - KEPT_GAPS), now - this.#last];
    this.#last = now;
  }

  get hasStopped() {
    const usual = [...this.#gaps].sort((a, b) => a - b)[(this.#gaps.length - 1) >> 1] ?? 0;
    return performance.now() - this.#last > Math.max(STALE_MS, 1.5 * usual);
  }
}

/** @param {string} text White, in the middle of a clear canvas. */
function lettering(text) {
  const canvas = Object.assign(document.createElement('canvas'), { width: WIDTH, height: HEIGHT });
  const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext('2d'));
  Object.assign(pen, { font: `600 ${0.8 * LINE}px system-ui, sans-serif`, textAlign: 'center', fillStyle: 'white' });
  const lines = [''];
  for (const word of text.split(' ')) {
    const longer = `${lines.at(-1)} ${word}`.trim();
    if (pen.measureText(longer).width > WIDTH - LINE) lines.push(word);
    else lines[lines.length - 1] = longer;
  }
  lines.forEach((line, k) => pen.fillText(line, WIDTH / 2, HEIGHT / 2 + (k + 1 - lines.length / 2) * LINE));
  return canvas;
}

/**
 * Dims the viewport, and writes straight ahead of the eye, wherever the head turns. A badge is one
 * small line above that, and dims only what is behind it.
 */
export class Notice {
  #gl;
  #program;
  #texture;
  #text = '';

  /** @param {WebGL2RenderingContext} gl */
  constructor(gl, isBadge = false) {
    this.#gl = gl;
    this.#program = fillingProgram(gl, FRAGMENT);
    gl.useProgram(this.#program);
    gl.uniform1i(gl.getUniformLocation(this.#program, 'isBadge'), Number(isBadge));
    this.#texture = gl.createTexture();
  }

  /** @param {string} text @param {Float32Array} lens The eye's projection matrix. */
  draw(text, lens) {
    const gl = this.#gl;
    gl.useProgram(this.#program);
    gl.activeTexture(gl.TEXTURE0);
    gl.bindTexture(gl.TEXTURE_2D, this.#texture);
    if (text !== this.#text) {
      gl.texImage2D(gl.TEXTURE_2D, 0, gl.RGBA, gl.RGBA, gl.UNSIGNED_BYTE, lettering(text));
      gl.generateMipmap(gl.TEXTURE_2D);
      this.#text = text;
    }
    gl.uniform4f(gl.getUniformLocation(this.#program, 'lens'), lens[0], lens[5], lens[8], lens[9]);
    gl.enable(gl.BLEND);
    gl.blendFunc(gl.ONE, gl.ONE_MINUS_SRC_ALPHA);
    gl.drawArrays(gl.TRIANGLES, 0, 3);
    gl.disable(gl.BLEND);
  }
}
