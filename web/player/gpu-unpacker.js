// From decoded pictures to interpolated views and depth maps, in shaders.

import { fromRgb } from './colours.js';

/** @typedef {import('./frame.js').Area} Area */
/** @typedef {import('./passes.js').Surface} Surface */

/** Whether the browser has interpolated the chroma: it then changes within a 2x2 block as much as between two. */
const SMOOTHING = `
uniform sampler2D picture;
uniform ivec4 whole;
uniform vec4 fromRgb;
out vec4 result;

void main() {
  vec2 changes = vec2(0.0);
  for (int k = 0; k < 256; ++k) {
    ivec2 at = (2 * ivec2(k % 16, k / 16) + 1) * whole.zw / 64 * 2;
    vec3 row;
    for (int x = 0; x < 3; ++x) row[x] = dot(read(picture, whole, at + ivec2(x, 0)).rgb, fromRgb.rgb);
    changes += (row.xy - row.yz) * (row.xy - row.yz);
  }
  result = vec4(changes.x > 0.2 * changes.y);
}`;

const CODE = `
uniform sampler2D picture;
uniform ivec4 whole;
uniform ivec2 corner;
uniform vec4 fromRgb;
uniform bool isChroma;

// Chromium mixes the chroma of the last row with whatever lies beyond the picture.
float codeAt(vec2 at) {
  return dot(vec4(between(picture, whole - ivec4(0, 0, isChroma, isChroma), vec2(corner) + at).rgb, 255.0), fromRgb);
}`;

const TILES = `${CODE}
uniform sampler2D smoothing;
out vec4 result;

void main() {
  vec2 at = isChroma ? 2.0 * vec2(here()) + 0.5 : vec2(here()), by = vec2(1.0, 0.0);
  float code = codeAt(at);
  // This undoes bilinear interpolation.
  if (isChroma && read(smoothing, ivec4(0, 0, 1, 1), ivec2(0)).r > 0.0) {
    code = 4.0 * code - (codeAt(at - by) + codeAt(at + by) + codeAt(at - by.yx) + codeAt(at + by.yx)) +
           (codeAt(at - 1.0) + codeAt(at + 1.0) + codeAt(at + by - by.yx) + codeAt(at - by + by.yx)) / 4.0;
  }
  result = vec4(code / 255.0);
}`;

const ACROSS = `
uniform sampler2D from;
uniform ivec4 part;
uniform ivec3 taps[12];
uniform int tapCount, phase;
uniform bool dropsColumns, isStaggered;
out vec4 result;

int firstColumn(int y) {
  return isStaggered ? (phase + y) & 1 : phase;
}

void main() {
  ivec2 at = here();
  if (!dropsColumns || (at.x & 1) == firstColumn(at.y)) {
    result = vec4(read(from, part, dropsColumns ? ivec2(at.x >> 1, at.y) : at).r / 255.0);
    return;
  }
  float sum = 64.0;
  for (int k = 0; k < tapCount; ++k) {
    ivec2 there = at + taps[k].xy;
    // By two rows, or a staggered lattice's columns would swap.
    there.y += there.y < 0 ? 2 : there.y >= part.w ? -2 : 0;
    there.x = clamp((there.x - firstColumn(there.y)) >> 1, 0, (area.z - 1) >> 1);
    sum += float(taps[k].z) * read(from, part, there).r;
  }
  result = vec4(floor(sum / 128.0) / 255.0);
}`;

const DOWN = `
uniform sampler2D from;
uniform ivec4 part;
uniform ivec3 taps[6];
uniform int tapCount, phase;
uniform bool dropsRows;
out vec4 result;

float kept(int dy) {
  return read(from, part, ivec2(here().x, dropsRows ? (here().y + dy - phase) >> 1 : here().y)).r;
}

void main() {
  float sum = 64.0;
  if (!dropsRows || (here().y & 1) == phase) sum += 128.0 * kept(0);
  else for (int k = 0; k < tapCount; ++k) sum += float(taps[k].z) * kept(taps[k].y);
  result = vec4(floor(sum / 128.0) / 255.0);
}`;

const DEPTH = `${CODE}
uniform vec4 levels[64];
out ivec4 result;

float middle(vec3 of) {
  return clamp(of.z, min(of.x, of.y), max(of.x, of.y));
}

// Close to a median of nine, which takes out the codec's ringing.
void main() {
  vec3 columns;
  for (int x = 0; x < 3; ++x) {
    vec3 column;
    for (int y = 0; y < 3; ++y) column[y] = codeAt(vec2(clamp(here() + ivec2(x - 1, y - 1), ivec2(0), area.zw - 1)));
    columns[x] = middle(column);
  }
  int level = int(clamp(middle(columns) + 0.5, 0.0, 255.0));
  result = ivec4(vec2(levels[level >> 2][level & 3]), 0, 0);
}`;

export class Unpacker {
  #passes;
  #packed;
  #pictures;
  #weights;

  /**
   * @param {import('./passes.js').Passes} passes
   * @param {import('./frame.js').Frame} frame
   * @param {import('./frame.js').Packed} packed
   */
  constructor(passes, frame, packed) {
    this.#passes = passes;
    this.#packed = packed;
    this.#pictures = packed.pictures.map((each, k) => {
      const picture = passes.take(`picture ${k}`, each);
      return { picture, whole: [0, 0, picture.width, picture.height] };
    });
    this.#weights = fromRgb(frame, packed.pictures[0]);
  }

  /** @param {import('./passes.js').Atlas} atlas */
  views(atlas) {
    const passes = this.#passes;
    const { views } = this.#packed.plan;
    const smoothing = passes.run(passes.surface('smoothing', 'R8', { width: 1, height: 1 }), SMOOTHING,
      [{ ...this.#pictures[0], area: [0, 0, 1, 1], fromRgb: this.#weights[1] }]);
    const parts = views.flatMap((each, view) => [0, 1, 2].map((plane) => {
      const area = atlas.area(view, plane);
      const [width, height] = each.tile.area.slice(2).map((size, k) => Math.min(size / (plane === 0 ? 1 : 2), area[2 + k]));
      const [x, y] = area;
      /** @type {Area[]} */
      const [kept, widened] = [[x, y, width, height], [x, y, area[2], height]];
      return { ...each, plane, area, kept, widened };
    }));
    let from = passes.run(passes.surface('tiles', 'R8', atlas), TILES, parts.map(({ tile, plane, kept }) => ({
      ...this.#pictures[tile.picture], area: kept, corner: tile.area.slice(0, 2), fromRgb: this.#weights[plane], smoothing,
      isChroma: plane > 0,
    })));
    if (views.some(({ tile }) => tile.step[0] === 2)) {
      from = passes.run(passes.surface('kept rows', 'R8', atlas), ACROSS, parts.map(({ tile, across, kept, widened }) => ({
        area: widened, from, part: kept, taps: across, tapCount: across.length / 3, phase: tile.phase[0],
        dropsColumns: tile.step[0] === 2, isStaggered: tile.isStaggered,
      })));
    }
    if (views.every(({ tile }) => tile.step[1] === 1)) return from;
    return passes.run(passes.surface('interpolated', 'R8', atlas), DOWN, parts.map(({ tile, down, area, widened }) => ({
      area, from, part: widened, taps: down, tapCount: down.length / 3, phase: tile.phase[1], dropsRows: tile.step[1] === 2,
    })));
  }

  /**
   * The disparity between positions 1 apart, in sixteenths of a pixel, if that view has a map. The
   * sender has filled its holes.
   * @param {number} view
   * @returns {{surface: Surface, area: Area} | undefined}
   */
  depth(view) {
    const { plan, levels: { [view]: levels = [] } } = this.#packed;
    const tile = plan.views[view].depth;
    if (!tile || levels.length === 0) return undefined;
    const [width, height] = plan.depthSize.map((each, k) => Math.ceil(each / tile.step[k]));
    /** @type {Area} */
    const area = [0, 0, width, height];
    return { area, surface: this.#passes.run(this.#passes.surface(`map ${view}`, 'RG16I', { width, height }), DEPTH, [
      { ...this.#pictures[tile.picture], area, corner: tile.area.slice(0, 2), fromRgb: this.#weights[0], levels },
    ]) };
  }
}
