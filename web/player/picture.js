// A frame's views and their disparity as textures, from either path.

import { toRgb } from './colours.js';
import { giveBack, spacingOf } from './frame.js';
import { finish } from './gpu-finisher.js';
import { fuse } from './gpu-fuser.js';
import { match } from './gpu-matcher.js';
import { Unpacker } from './gpu-unpacker.js';
import { Atlas } from './passes.js';

/** @typedef {import('./frame.js').Area} Area */
/** @typedef {import('./frame.js').Frame} Frame */
/** @typedef {import('./passes.js').Passes} Passes */
/** @typedef {import('./passes.js').Surface} Surface */
/** @typedef {{surface: Surface, area: Area, gain: number}} Map Times `gain`, it is a pair's disparity in sixteenths. */
/**
 * @typedef {object} Maps
 * @property {Map[]} maps The left view's is in the red channel, and the right view's in the green.
 * @property {[number, number]} drop In sixteenths of a row, it is the first plus the second times the left map's blue.
 */

/** A second Painter has this long to take the same frame. */
const OTHER_PAINTERS_MS = 25;

/** For a shader that is given a Picture's `uniforms`. */
export const PICTURE = `
uniform sampler2D views;
uniform ivec4 planes[3];
uniform mat4 toRgb;
uniform float viewCount;

// \`at\` runs from 0 to 1 over the view.
float sampleOf(int plane, float view, vec2 at) {
  vec2 size = vec2(planes[plane].zw) / vec2(viewCount, 1.0);
  return between(views, planes[plane], vec2(view * size.x, 0.0) + clamp(at * size - 0.5, vec2(0.0), size - 1.0)).r / 255.0;
}

vec3 colourOf(float luma, float view, vec2 at) {
  return (toRgb * vec4(luma, sampleOf(1, view, at), sampleOf(2, view, at), 1.0)).rgb;
}`;

/** What both paths have in common. Its methods run within `Passes.aside`. */
class Picture {
  /** @param {Frame} frame @param {Surface} views @param {Atlas} atlas */
  constructor(frame, views, atlas) {
    this.frame = frame;
    const planes = [0, 1, 2].flatMap((plane) => atlas.row(plane));
    this.uniforms = { views, planes, toRgb: toRgb(frame), viewCount: frame.views };
  }
}

/** Restored in WebAssembly. */
export class ExactPicture extends Picture {
  #passes;

  /** @param {Passes} passes @param {Frame} frame */
  constructor(passes, frame) {
    const atlas = new Atlas(1, frame.width, frame.height);
    let start = 0;
    super(frame, passes.load('planes', 'R8', atlas, [0, 1, 2].map((plane) => {
      const area = atlas.row(plane);
      return [area, frame.planes.subarray(start, start += area[2] * area[3])];
    })), atlas);
    this.#passes = passes;
  }

  /** @param {number} left @returns {Maps | undefined} */
  disparity(left) {
    const found = this.frame.disparities?.[left];
    if (!found) return undefined;
    /** @type {Area} */
    const area = [0, 0, found.width, found.height];
    const map = { surface: this.#passes.load('disparity', 'RG16I', found, [[area, found.samples]]), area, gain: 1 };
    return { maps: [map, map], drop: [16 * found.drop, 0] };
  }
}

/** Restored in shaders, from the decoder's own pictures. Nothing is read back. */
export class GpuPicture extends Picture {
  #unpacker;
  #fields;
  #enlarging;

  /** @param {Passes} passes @param {Frame} frame @param {import('./frame.js').Packed} packed */
  constructor(passes, frame, packed) {
    const { plan } = packed;
    const atlas = new Atlas(frame.views, ...plan.size);
    const whole = new Atlas(frame.views, frame.fullWidth / frame.views, frame.fullHeight);
    const unpacker = new Unpacker(passes, frame, packed);
    const views = unpacker.views(atlas);
    /** @type {import('./gpu-matcher.js').Fields | undefined} */
    let found;
    const fields = () => found ??= match(passes, views, plan.views.map((_, view) => atlas.area(view, 0)));
    const split = frame.isFused ? frame.split : 1;
    const fused = split < 1 ? fuse(passes, plan, views, packed.matches ? fields : undefined, split) : views;
    super(frame, finish(passes, plan, fused, whole, split), whole);
    this.#unpacker = unpacker;
    this.#fields = fields;
    this.#enlarging = [frame.fullWidth / frame.views / plan.size[0], frame.fullHeight / plan.size[1]];
    packed.wasPainted = true;
    setTimeout(giveBack, OTHER_PAINTERS_MS, packed);
  }

  /** @param {number} left @returns {Maps | undefined} */
  disparity(left) {
    const { frame } = this;
    const maps = frame.positions.slice(left, left + 2).flatMap((_, side) => {
      const sent = this.#unpacker.depth(left + side);
      if (sent) return { ...sent, gain: spacingOf(frame, left) };
      if (frame.views === 1) return [];
      const { surface, area } = this.#fields();
      return { surface, area: area(left + side, 1 - side), gain: (2 * side - 1) * this.#enlarging[0] };
    });
    return maps.length > 0 ? { maps: [maps[0], maps[maps.length - 1]], drop: [0, this.#enlarging[1]] } : undefined;
  }
}
