// Renders what a camera would see from another place. For each pixel it follows the ray through both
// neighbouring views' disparity, from near to far, until it meets a surface.

import { pairFor, spacingOf } from './frame.js';
import { PICTURE } from './picture.js';

/** @typedef {import('./passes.js').Surface} Surface */
/** @typedef {import('./picture.js').ExactPicture | import('./picture.js').GpuPicture} Picture */
/** @typedef {import('./frame.js').Place} Place */

const RANGE_CELLS = 16;

/** Both views' disparities, and the drop. The nearer surface takes the pixels at its edge, which are partly its own. */
const PAIR = `
uniform isampler2D leftMap, rightMap;
uniform ivec4 parts[2];
uniform vec2 gains, drop;
out ivec4 result;

vec2 both(int dx, int dy) {
  vec2 at = (vec2(here() + ivec2(dx, dy)) + 0.5) / vec2(area.zw);
  return gains * vec2(read(leftMap, parts[0], ivec2(at * vec2(parts[0].zw))).r,
                      read(rightMap, parts[1], ivec2(at * vec2(parts[1].zw))).g);
}

void main() {
  vec2 own = both(0, 0), nearest = max(max(both(1, 0), both(-1, 0)), max(both(0, 1), both(0, -1)));
  result = ivec4(mix(own, nearest, greaterThan(nearest, own + 16.0)),
                 drop.x + drop.y * read(leftMap, parts[0], ivec2(0)).b, 0);
}`;

/** Gives the least, the most, the mean, and the mean distance from that. */
const RANGE = `
uniform isampler2D from;
uniform ivec4 part;
uniform bool isLast;
out ivec4 result;

void main() {
  vec4 range = vec4(1e5, -1e5, 0, 0);
  for (int k = 0; k < 256; ++k) {
    vec4 found = read(from, part, (16 * here() + ivec2(k % 16, k / 16)) * part.zw / (16 * area.zw));
    if (!isLast) found.xyz = vec3(min(found.x, found.y), max(found.x, found.y), found.x);
    range = vec4(min(range.x, found.x), max(range.y, found.y), range.zw + vec2(found.z, found.z * found.z) / 256.0);
  }
  result = ivec4(range.xyz, sqrt(max(range.w - range.z * range.z, 0.0)));
}`;

const RENDER = `${PICTURE}
uniform isampler2D pair, range;
uniform ivec4 part;
uniform vec3 travel;
uniform float left;
out vec4 result;

const float MOST_STEPS = 48.0;

struct Find {
  vec2 at;
  float disparity;
  bool isSeen;
};

float disparityAt(int side, vec2 at) {
  return read(pair, part, ivec2(at / vec2(area.zw) * vec2(part.zw)))[side] / 16.0;
}

// A point of disparity d that shows here lies at start + d * way in that side's view. Where the ray
// passes behind an edge instead, this gives the last of the background that the side does see.
Find follow(int side, vec2 ends) {
  float drop = read(pair, part, ivec2(0)).b / 16.0;
  vec2 start = gl_FragCoord.xy + vec2(0.0, drop * (float(side) - travel.x));
  vec2 way = vec2(travel.x - float(side), -travel.y) - travel.z * (start - vec2(area.zw) / 2.0);
  float speed = length(way), steps = clamp(ceil(speed * (ends.y - ends.x) / 1.5), 1.0, MOST_STEPS);
  float stride = (ends.y - ends.x) / steps, last = disparityAt(side, start + ends.y * way);
  Find found = Find(start + last * way, last, false);
  bool wasBefore = true, isHidden = false;
  for (float k = 1.0; k <= steps; ++k) {
    float d = ends.y - k * stride, there = disparityAt(side, start + d * way);
    bool isBefore = there < d && k < steps;
    if (wasBefore && !isBefore) {
      float again = disparityAt(side, start + there * way);
      vec2 at = start + again * way;
      if (abs(again - there) * speed < 0.75) return Find(at, again, at == clamp(at, vec2(0.0), vec2(area.zw)));
      if (!isHidden) found = Find(start + (d + stride) * way + way / speed, last, false);
      isHidden = true;
    }
    wasBefore = isBefore;
    last = there;
  }
  return found;
}

vec3 sharp(int side, vec2 at) {
  float view = left + float(side), x = floor(at.x - 0.5), luma = 0.0;
  vec4 weights = cubic(at.x - 0.5 - x, 0.6);
  for (int k = 0; k < 4; ++k) luma += weights[k] * sampleOf(0, view, vec2(x + float(k) - 0.5, at.y) / vec2(area.zw));
  return colourOf(luma, view, at / vec2(area.zw));
}

// For what no camera saw, a blur of the background beside it shows less than its streaks would.
vec3 soft(int side, Find found) {
  vec4 sum = vec4(0.0);
  for (int k = 0; k < 15; ++k) {
    vec2 at = found.at + vec2(k % 3 - 1, k / 3 - 2) * vec2(3.0, 2.0), share = at / vec2(area.zw);
    float counts = disparityAt(side, at) < found.disparity + 1.0 ? 1.0 : 0.01;
    sum += counts * vec4(colourOf(sampleOf(0, left + float(side), share), left + float(side), share), 1.0);
  }
  return sum.rgb / sum.a;
}

void main() {
  vec2 ends = read(range, ivec4(0, 0, 1, 1), ivec2(0)).xy / 16.0 + vec2(-1.0, 1.0);
  int side = travel.x > 0.5 && viewCount > 1.0 ? 1 : 0;
  Find near = follow(side, ends), far = near;
  if (viewCount > 1.0) far = follow(1 - side, ends);
  float share = viewCount > 1.0 ? max(0.5 - abs(travel.x - 0.5), 0.0) : 0.0;
  if (!near.isSeen || !far.isSeen) share = far.isSeen ? 1.0 : 0.0;
  else if (abs(near.disparity - far.disparity) > 1.5) share = far.disparity > near.disparity && share > 0.0 ? 1.0 : 0.0;
  vec3 colour = share == 1.0 ? vec3(0.0) : near.isSeen ? sharp(side, near.at) : soft(side, near);
  if (share > 0.0) colour = mix(colour, sharp(1 - side, far.at), share);
  result = vec4(colour, 1.0);
}`;

export class Viewpoints {
  #passes;
  /** @type {Picture | undefined} */
  #picture;
  /** By the left view. @type {({pair: Surface, range: Surface, part: number[]} | undefined)[]} */
  #pairs = [];
  /** By the eye. @type {{place: string, surface: Surface}[]} */
  #rendered = [];

  /** @param {import('./passes.js').Passes} passes */
  constructor(passes) {
    this.#passes = passes;
  }

  /** The disparity of view `left` and the next, and its range, if it can be had. @param {Picture} picture @param {number} left */
  pair(picture, left) {
    if (picture !== this.#picture) [this.#picture, this.#pairs, this.#rendered] = [picture, [], []];
    return this.#pairs[left] ??= this.#passes.aside(() => {
      const passes = this.#passes;
      const found = picture.disparity(left);
      if (!found) return undefined;
      const [first, second] = found.maps;
      const [width, height] = [2, 3].map((k) => Math.max(first.area[k], second.area[k]));
      /** @type {import('./frame.js').Area} */
      const part = [0, 0, width, height];
      const pair = passes.run(passes.surface(`pair ${left}`, 'RGBA16I', { width, height }), PAIR, [{
        area: part, leftMap: first.surface, rightMap: second.surface, parts: [...first.area, ...second.area],
        gains: [first.gain, second.gain], drop: found.drop,
      }]);
      const range = [RANGE_CELLS, 1].reduce((from, size) => passes.run(
        passes.surface(`range ${left} ${size}`, 'RGBA16I', { width: size, height: size }), RANGE,
        [{ area: [0, 0, size, size], from, part: [0, 0, from.width, from.height], isLast: size === 1 }]), pair);
      return { pair, range, part };
    });
  }

  /**
   * RGB of a view's size; undefined while there is no depth for that place.
   * @param {Picture} picture
   * @param {number} eye Each has a texture of its own.
   * @param {Place} place
   * @param {number} focalLength In pixels.
   */
  render(picture, eye, place, focalLength) {
    const { frame } = picture;
    const left = pairFor(frame, place[0]);
    const pair = this.pair(picture, left);
    if (!pair) return undefined;
    if (this.#rendered[eye]?.place === String(place)) return this.#rendered[eye].surface;
    const [width, height] = [frame.fullWidth / frame.views, frame.fullHeight];
    const spacing = spacingOf(frame, left);
    const travel = [place[0] - frame.positions[left], place[1], place[2] / focalLength].map((each) => each / spacing);
    const passes = this.#passes;
    const surface = passes.aside(() => passes.run(passes.surface(`eye ${eye}`, 'RGBA8', { width, height }), RENDER,
      [{ ...picture.uniforms, ...pair, area: [0, 0, width, height], travel, left }]));
    this.#rendered[eye] = { place: String(place), surface };
    return surface;
  }
}
