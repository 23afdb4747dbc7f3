// Frames into WebGL 2: their colour, their scale, and the ways to show a pair.

import { fillingProgram } from './program.js';

/** @typedef {import('./receiver.js').Frame} Frame */
/** @typedef {'side-by-side' | 'left' | 'right' | 'anaglyph' | 'depth' | 'mix'} Mode */
/**
 * @typedef {object} Sight From one eye of a headset.
 * @property {Float32Array} rays A 3x3 matrix from (x, y, 1) in clip space to a direction, with -z ahead.
 * @property {boolean} isDome Each view spans 180 degrees both ways.
 * @property {[number, number, number]} [inset] For a small picture that leaves the rest alone: where its
 *   middle is, across and up, and half its height, at a distance of 1.
 */

/** Across a flat view whose camera is not known. */
const USUAL_FIELD = 70 * Math.PI / 180;

const FRAGMENT = `
precision highp float;
uniform sampler2D planeY, planeU, planeV, nearness;
uniform mat4 toRgb;
uniform mat3 rays;
uniform vec2 eyes, halfField, middle;
uniform float views, inset;
in vec2 clip;
out vec4 colour;

vec3 picture(vec2 at) {
  return (toRgb * vec4(texture(planeY, at).r, texture(planeU, at).r, texture(planeV, at).r, 1.0)).rgb;
}

vec3 view(float index, vec2 at) {
  return picture(vec2((index + clamp(at.x, inset, 1.0 - inset)) / views, at.y));
}

void main() {
  vec2 at = clip;
#if defined(FLAT) || defined(DOME) || defined(INSET)
  vec3 ray = rays * vec3(clip, 1.0);
#ifdef DOME
  at = vec2(atan(ray.x, -ray.z), asin(normalize(ray).y)) / 1.5707963;
#else
  at = (ray.xy / max(-ray.z, 1e-6) - middle) / halfField;
#endif
  if (max(abs(at.x), abs(at.y)) > 1.0) {
#ifdef INSET
    discard;
#endif
    colour = vec4(0.02, 0.025, 0.03, 1.0);
    return;
  }
#endif
  at = vec2(0.5, -0.5) * at + 0.5;
#if defined(ALL)
  vec3 shown = picture(at);
#elif defined(ANAGLYPH)
  // With the left eye in grey, red things do not flicker between the eyes.
  vec3 shown = vec3(dot(view(eyes.x, at), vec3(0.3, 0.59, 0.11)), view(eyes.y, at).gb);
#elif defined(DEPTH) || defined(MIX)
  float near = texture(nearness, at).r;
  vec3 shown = near == 0.0 ? vec3(0.0) : clamp(1.5 - abs(3.5 * near - vec3(2.75, 1.75, 0.75)), 0.1, 1.0);
#ifdef MIX
  shown = mix(view(0.0, at), shown, near == 0.0 ? 0.0 : 0.5);
#endif
#else
  vec3 shown = view(eyes.x, at);
#endif
  colour = vec4(shown, 1.0);
}`;

/** By columns, from (Y, U, V, 1). @param {Frame} frame */
function toRgb({ matrix, fullRange, fullHeight }) {
  const isHd = matrix === 1 || (matrix === 2 && fullHeight > 576);
  const [red, blue] = matrix === 9 ? [0.2627, 0.0593] : isHd ? [0.2126, 0.0722] : [0.299, 0.114];
  const [luma, chroma, black] = fullRange ? [1, 2, 0] : [255 / 219, 255 / 112, 16 / 255];
  const green = 1 - red - blue;
  const u = [0, -chroma * blue * (1 - blue) / green, chroma * (1 - blue)];
  const v = [chroma * (1 - red), -chroma * red * (1 - red) / green, 0];
  const offset = u.map((each, k) => -luma * black - (each + v[k]) * 128 / 255);
  return [luma, luma, luma, 0, ...u, 0, ...v, 0, ...offset, 1];
}

/** Draws into the viewport of the bound framebuffer. It changes the program and texture units 0 to 3. */
export class Painter {
  #gl;
  /** @type {Map<string, WebGLProgram>} */
  #programs = new Map();
  #textures;
  #vertices;
  /** @type {Frame | undefined} */
  #loaded;

  /** @param {WebGL2RenderingContext} gl */
  constructor(gl) {
    this.#gl = gl;
    this.#vertices = gl.createVertexArray();
    this.#textures = [gl.LINEAR, gl.LINEAR, gl.LINEAR, gl.NEAREST].map((filter) => {
      const texture = gl.createTexture();
      gl.bindTexture(gl.TEXTURE_2D, texture);
      for (const kind of [gl.TEXTURE_MIN_FILTER, gl.TEXTURE_MAG_FILTER]) gl.texParameteri(gl.TEXTURE_2D, kind, filter);
      for (const kind of [gl.TEXTURE_WRAP_S, gl.TEXTURE_WRAP_T]) gl.texParameteri(gl.TEXTURE_2D, kind, gl.CLAMP_TO_EDGE);
      return texture;
    });
  }

  /** In pixels of the stream. @param {Frame} frame @param {Mode} mode */
  static sizeOf(frame, mode) {
    return [mode === 'side-by-side' ? frame.fullWidth : frame.fullWidth / frame.views, frame.fullHeight];
  }

  /** Of a flat view in a headset, at a distance of 1. @param {Frame} frame */
  static halfHeightOf({ fullWidth, fullHeight, views, focalLength, pixelAspect }) {
    const width = fullWidth / views;
    const across = focalLength > 0 ? width / 2 / focalLength : Math.tan(USUAL_FIELD / 2);
    return across * fullHeight / (width * pixelAspect);
  }

  /** Fills the context's canvas, and gives it the picture's size. @param {Frame} frame @param {Mode} mode */
  show(frame, mode = 'side-by-side') {
    const gl = this.#gl;
    const [width, height] = Painter.sizeOf(frame, mode);
    if (gl.canvas.width !== width || gl.canvas.height !== height) Object.assign(gl.canvas, { width, height });
    gl.bindFramebuffer(gl.FRAMEBUFFER, null);
    gl.viewport(0, 0, width, height);
    this.draw(frame, mode);
  }

  /** @param {Frame} frame @param {Mode} mode @param {Sight} [sight] With `left` or `right`. */
  draw(frame, mode, sight) {
    const gl = this.#gl;
    const kind = sight ? (sight.inset ? 'INSET' : sight.isDome ? 'DOME' : 'FLAT') : {
      'side-by-side': 'ALL', left: 'ONE', right: 'ONE', anaglyph: 'ANAGLYPH', depth: frame.depth ? 'DEPTH' : 'ONE',
      mix: frame.depth ? 'MIX' : 'ONE',
    }[mode];
    const program = this.#program(kind);
    gl.useProgram(program);
    this.#load(frame);
    /** @param {string} name */
    const uniform = (name) => gl.getUniformLocation(program, name);
    // Of many views, the eyes take the two in the middle.
    const left = Math.max(Math.floor(frame.views / 2) - 1, 0);
    const right = Math.min(left + 1, frame.views - 1);
    const width = frame.fullWidth / frame.views;
    const aspect = width * frame.pixelAspect / frame.fullHeight;
    const [x, y, halfHeight] = sight?.inset ?? [0, 0, Painter.halfHeightOf(frame)];
    gl.uniformMatrix4fv(uniform('toRgb'), false, toRgb(frame));
    gl.uniform2f(uniform('eyes'), mode === 'right' ? right : left, right);
    gl.uniform2f(uniform('halfField'), halfHeight * aspect, halfHeight);
    gl.uniform2f(uniform('middle'), x, y);
    gl.uniform1f(uniform('views'), frame.views);
    gl.uniform1f(uniform('inset'), frame.views / frame.width / 2);
    if (sight) gl.uniformMatrix3fv(uniform('rays'), false, sight.rays);
    gl.bindVertexArray(this.#vertices);
    gl.drawArrays(gl.TRIANGLES, 0, 3);
  }

  /** @param {Frame} frame */
  #load(frame) {
    const gl = this.#gl;
    const { planes, width, height, depth } = frame;
    const [across, down] = [Math.ceil(width / 2), Math.ceil(height / 2)];
    /** @type {[number, number, Uint8Array][]} */
    const parts = [
      [width, height, planes],
      [across, down, planes.subarray(width * height)],
      [across, down, planes.subarray(width * height + across * down)],
      depth ? [depth.width, depth.height, depth.nearness] : [1, 1, new Uint8Array(1)],
    ];
    gl.pixelStorei(gl.UNPACK_ALIGNMENT, 1);
    gl.pixelStorei(gl.UNPACK_FLIP_Y_WEBGL, false);
    parts.forEach(([columns, rows, samples], unit) => {
      gl.activeTexture(gl.TEXTURE0 + unit);
      gl.bindTexture(gl.TEXTURE_2D, this.#textures[unit]);
      if (frame === this.#loaded) return;
      gl.texImage2D(gl.TEXTURE_2D, 0, gl.R8, columns, rows, 0, gl.RED, gl.UNSIGNED_BYTE, samples);
    });
    this.#loaded = frame;
  }

  /** @param {string} kind */
  #program(kind) {
    const gl = this.#gl;
    const known = this.#programs.get(kind);
    if (known) return known;
    const program = fillingProgram(gl, `#define ${kind}${FRAGMENT}`);
    gl.useProgram(program);
    ['planeY', 'planeU', 'planeV', 'nearness'].forEach(
      (name, unit) => gl.uniform1i(gl.getUniformLocation(program, name), unit));
    this.#programs.set(kind, program);
    return program;
  }
}

/** An RGBA texture for a scene of your own. Its first row is the picture's lowest. */
export class ViewTexture {
  /** @type {WebGLTexture} */
  texture;
  width = 0;
  height = 0;
  #gl;
  #painter;
  #target;

  /** @param {WebGL2RenderingContext} gl */
  constructor(gl) {
    this.#gl = gl;
    this.#painter = new Painter(gl);
    this.#target = gl.createFramebuffer();
    this.texture = gl.createTexture();
  }

  /** The framebuffer and the viewport stay as they were. @param {Frame} frame @param {Mode} mode */
  update(frame, mode = 'side-by-side') {
    const gl = this.#gl;
    const [width, height] = Painter.sizeOf(frame, mode);
    const [bound, viewport] = [gl.FRAMEBUFFER_BINDING, gl.VIEWPORT].map((name) => gl.getParameter(name));
    gl.bindFramebuffer(gl.FRAMEBUFFER, this.#target);
    if (width !== this.width || height !== this.height) {
      Object.assign(this, { width, height });
      gl.bindTexture(gl.TEXTURE_2D, this.texture);
      gl.texImage2D(gl.TEXTURE_2D, 0, gl.RGBA8, width, height, 0, gl.RGBA, gl.UNSIGNED_BYTE, null);
      gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_MIN_FILTER, gl.LINEAR);
      gl.framebufferTexture2D(gl.FRAMEBUFFER, gl.COLOR_ATTACHMENT0, gl.TEXTURE_2D, this.texture, 0);
    }
    gl.viewport(0, 0, width, height);
    this.#painter.draw(frame, mode);
    gl.bindFramebuffer(gl.FRAMEBUFFER, bound);
    gl.viewport(viewport[0], viewport[1], viewport[2], viewport[3]);
  }
}
