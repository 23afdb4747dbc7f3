// Frames into WebGL 2: their colour, their scale, and the ways to show a pair.

import { cameraAt } from './frame.js';
import { Passes } from './passes.js';
import { ExactPicture, GpuPicture, PICTURE } from './picture.js';
import { Viewpoints } from './viewpoints.js';

/** @typedef {import('./frame.js').Frame} Frame */
/** @typedef {import('./frame.js').Place} Place */
/** @typedef {'side-by-side' | 'left' | 'right' | 'anaglyph' | 'depth' | 'mix'} Mode How to show a frame. */
/**
 * @typedef {object} Sight From one eye of a headset.
 * @property {Float32Array} rays A 3x3 matrix from (x, y, 1) in clip space to a direction, with -z ahead.
 * @property {boolean} isDome Each view spans 180 degrees both ways.
 * @property {[number, number, number]} [inset] For a small picture that leaves the rest alone: where its
 *   middle is, across and up, and half its height, at a distance of 1.
 * @property {[number, number]} [angles] In place of `rays`: the viewport spans so many radians of longitude and latitude.
 */

/** Across a flat view whose camera is not known. */
const USUAL_FIELD = 70 * Math.PI / 180;

const FRAGMENT = `${PICTURE}
uniform sampler2D firstEye, secondEye, nearness;
uniform isampler2D pair, range;
uniform ivec4 part;
uniform mat3 rays;
uniform vec2 eyes, halfField, middle, angles;
in vec2 clip;
out vec4 colour;

vec3 view(float index, vec2 at) {
  return colourOf(sampleOf(0, index, at), index, at);
}

// An eye that stands at no camera has been rendered.
vec3 seen(float camera, sampler2D rendered, vec2 at) {
  return camera < 0.0 ? textureLod(rendered, at, 0.0).rgb : view(camera, at);
}

float nearnessAt(vec2 at) {
#ifdef FROM_DISPARITY
  vec4 ends = read(range, ivec4(0, 0, 1, 1), ivec2(0));
  float far = max(ends.x, ends.z - 2.0 * ends.w), near = min(ends.y, ends.z + 3.0 * ends.w);
  return clamp((read(pair, part, ivec2(at * vec2(part.zw))).r - far) / max(near - far, 1.0), 0.004, 1.0);
#else
  return read(nearness, part, ivec2(at * vec2(part.zw))).r / 255.0;
#endif
}

void main() {
  vec2 at = clip;
#if defined(FLAT) || defined(DOME) || defined(INSET)
  vec2 turn = clip * angles / 2.0;
  vec3 ray = angles.x > 0.0 ? vec3(sin(turn.x), tan(turn.y), -cos(turn.x)) : rays * vec3(clip, 1.0);
#ifdef DOME
  at = angles.x > 0.0 ? clip : vec2(atan(ray.x, -ray.z), asin(normalize(ray).y)) / 1.5707963;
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
  vec3 shown = view(floor(at.x * viewCount), vec2(fract(at.x * viewCount), at.y));
#elif defined(ANAGLYPH)
  // With the left eye in grey, red things do not flicker between the eyes.
  vec3 shown = vec3(dot(seen(eyes.x, firstEye, at), vec3(0.3, 0.59, 0.11)), seen(eyes.y, secondEye, at).gb);
#elif defined(DEPTH) || defined(MIX)
  float near = nearnessAt(at);
  vec3 shown = near == 0.0 ? vec3(0.0) : clamp(1.5 - abs(3.5 * near - vec3(2.75, 1.75, 0.75)), 0.1, 1.0);
#ifdef MIX
  shown = mix(view(0.0, at), shown, near == 0.0 ? 0.0 : 0.5);
#endif
#else
  vec3 shown = seen(eyes.x, firstEye, at);
#endif
  colour = vec4(shown, 1.0);
}`;

/** Draws frames into the viewport of the bound framebuffer. It changes the program and texture units 0 to 3. */
export class Painter {
  /**
   * Where the left and the right eye stand. Unless this is set, they stand at the middle two cameras.
   * A place between cameras needs depth, which the setting `viewpoints` asks for. Until that comes, the
   * nearest camera's view is shown.
   * @type {[Place, Place] | undefined}
   */
  eyes = undefined;
  #gl;
  #passes;
  #viewpoints;
  /** @type {import('./viewpoints.js').Picture | undefined} */
  #picture;
  /** @type {import('./passes.js').Uniforms | undefined} */
  #depth;

  /** @param {WebGL2RenderingContext} gl */
  constructor(gl) {
    this.#gl = gl;
    this.#passes = new Passes(gl);
    this.#viewpoints = new Viewpoints(this.#passes);
  }

  /** The width and height of what a mode shows, in pixels of the stream. @param {Frame} frame @param {Mode} mode */
  static sizeOf(frame, mode) {
    return [mode === 'side-by-side' ? frame.fullWidth : frame.fullWidth / frame.views, frame.fullHeight];
  }

  /** Half the height of a flat view in a headset, at a distance of 1. @param {Frame} frame */
  static halfHeightOf({ fullWidth, fullHeight, views, focalLength, pixelAspect }) {
    const width = fullWidth / views;
    const across = focalLength > 0 ? width / 2 / focalLength : Math.tan(USUAL_FIELD / 2);
    return across * fullHeight / (width * pixelAspect);
  }

  /** The places of the middle two cameras. @param {Frame} frame @returns {[Place, Place]} */
  static eyesOf({ positions }) {
    const left = Math.max(Math.floor(positions.length / 2) - 1, 0);
    return [[positions[left], 0, 0], [positions[left + 1] ?? positions[left], 0, 0]];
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

  /** Fills the viewport. @param {Frame} frame @param {Mode} mode @param {Sight} [sight] With `left` or `right`. */
  draw(frame, mode, sight) {
    const picture = this.#load(frame);
    if (!picture) return;
    ({ frame } = picture);
    const depth = !sight && (mode === 'depth' || mode === 'mix') ? this.#depthOf(picture) : undefined;
    const kind = sight ? (sight.inset ? 'INSET' : sight.isDome ? 'DOME' : 'FLAT') : depth ? mode.toUpperCase()
      : mode === 'side-by-side' ? 'ALL' : mode === 'anaglyph' ? 'ANAGLYPH' : 'ONE';
    const aspect = frame.fullWidth / frame.views * frame.pixelAspect / frame.fullHeight;
    const [x, y, halfHeight] = sight?.inset ?? [0, 0, Painter.halfHeightOf(frame)];
    const eyes = kind === 'ALL' || depth ? [] : kind === 'ANAGLYPH' ? [0, 1] : [Number(mode === 'right')];
    const [first, second = first] = eyes.map((eye) => this.#seenBy(picture, eye));
    const defines = `\n#define ${kind}\n${depth?.pair ? '#define FROM_DISPARITY\n' : ''}`;
    this.#passes.draw(defines + FRAGMENT, {
      ...picture.uniforms, ...depth, eyes: [first?.camera ?? 0, second?.camera ?? 0], firstEye: first?.surface,
      secondEye: second?.surface, halfField: [halfHeight * aspect, halfHeight], middle: [x, y], rays: sight?.rays,
      angles: sight?.angles ?? [0, 0],
    });
  }

  /** A frame whose pictures have been let go leaves the one before in place. @param {Frame} frame */
  #load(frame) {
    const { packed } = frame;
    if (frame === this.#picture?.frame || packed?.pictures[0].codedWidth === 0) return this.#picture;
    const passes = this.#passes;
    this.#depth = undefined;
    this.#picture = packed ? passes.aside(() => new GpuPicture(passes, frame, packed)) : new ExactPicture(passes, frame);
    return this.#picture;
  }

  /** @param {import('./viewpoints.js').Picture} picture */
  #depthOf(picture) {
    const { depth } = picture.frame;
    if (!depth) return this.#viewpoints.pair(picture, 0);
    /** @type {import('./frame.js').Area} */
    const part = [0, 0, depth.width, depth.height];
    this.#depth ??= { part, nearness: this.#passes.load('nearness', 'R8', depth, [[part, depth.nearness]]) };
    return this.#depth;
  }

  /** @param {import('./viewpoints.js').Picture} picture @param {number} eye */
  #seenBy(picture, eye) {
    const { frame } = picture;
    const place = (this.eyes ?? Painter.eyesOf(frame))[eye];
    const focalLength = frame.fullHeight / 2 / Painter.halfHeightOf(frame);
    const surface = cameraAt(frame, place) < 0 && this.#viewpoints.render(picture, eye, place, focalLength);
    if (surface) return { camera: -1, surface };
    const distances = frame.positions.map((each) => Math.abs(each - place[0]));
    return { camera: distances.indexOf(Math.min(...distances)), surface: picture.uniforms.views };
  }
}

/** An RGBA texture for a scene of your own. Its first row is the picture's lowest. */
export class ViewTexture {
  /** It stays the same object. @type {WebGLTexture} */
  texture;
  /** Of the texture, in pixels. */
  width = 0;
  /** Of the texture, in pixels. */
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

  /** Draws a frame. The framebuffer and the viewport stay as they were. @param {Frame} frame @param {Mode} mode */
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
