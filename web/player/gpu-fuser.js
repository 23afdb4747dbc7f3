// The guide and the Wiener filter of docs/stream-format.md, in shaders.

import { CELL } from './gpu-matcher.js';
import { Atlas } from './passes.js';

/** @typedef {import('./passes.js').Surface} Surface */

const TAPS = 13;

const DIFFERENCES = `
uniform sampler2D views;
uniform isampler2D fields;
uniform ivec4 others[2], cells[2];
uniform int span;
uniform ivec2 sides;
out vec4 result;

void main() {
  float own = read(views, area, here()).r;
  vec2 found = vec2(0.0);
  for (int side = sides.x; side <= sides.y; ++side) {
    vec2 at = read(fields, cells[side], here() / 4 * span).rb / float(16 * span);
    at = vec2(here()) + (span == 1 ? at : vec2(at.x, floor(at.y + 0.5)));
    vec4 across = cubic(fract(at.x), 0.75), down = cubic(fract(at.y), 0.75);
    float warped = 0.0;
    for (int y = 0; y < 4; ++y) {
      if (down[y] == 0.0) continue;
      for (int x = 0; x < 4; ++x) warped += down[y] * across[x] * read(views, others[side], ivec2(floor(at)) + ivec2(x, y) - 1).r;
    }
    found[side] = warped - own;
  }
  result = vec4(128.0 + found, 0, 0) / 255.0;
}`;

/** For each cell and side: the local mean of the differences, and the misfit. */
const CONTEXT = `
uniform sampler2D differences;
uniform ivec4 part;
out vec4 result;

void main() {
  ivec2 corner = 4 * here();
  vec2 mean = vec2(0.0), misfit = vec2(0.0);
  for (int k = 0; k < 20; ++k) mean += between(differences, part, vec2(corner + ivec2(k / 2 * 2 - 8, k % 2 * 2)) + 0.5).rg;
  mean = round(mean / 20.0);
  for (int k = 0; k < 32; ++k) misfit += abs(read(differences, part, corner + ivec2(k / 4 - 2, k % 4)).rg - mean);
  bvec2 isUnlike = greaterThan(abs(mean - 128.0), vec2(48.0));
  result = vec4(mean, mix(min(floor(misfit / 8.0), 254.0), vec2(255.0), isUnlike)) / 255.0;
}`;

/** Gives the view, the detail, the mean and the misfit. */
const GUIDE = `
uniform sampler2D views, differences, context;
uniform ivec4 cells;
uniform ivec2 sides;
out vec4 result;

void main() {
  vec4 around = read(context, cells, here() / 4);
  vec2 misfit = mix(around.ba, vec2(255.0), notEqual(sides, ivec2(0, 1))), counts = vec2(lessThan(misfit, vec2(255.0)));
  vec2 detail = counts * (read(differences, area, here()).rg - around.rg), mean = counts * (around.rg - 128.0);
  float share = sides.x == sides.y ? float(sides.x) : (misfit.x * misfit.x + 4.0) / (dot(misfit, misfit) + 8.0);
  result = vec4(read(views, area, here()).r, 128.0 + mix(detail.x, detail.y, share), 128.0 + mix(mean.x, mean.y, share),
                min(misfit.x, misfit.y)) / 255.0;
}`;

const FILTER = `
uniform sampler2D guided;
uniform vec4 weights[128];
uniform ivec4 lattice;
uniform vec2 misfits, clips;
uniform float flatness, plainUpTo;
uniform bool isStaggered, isBrief, isGuided;
out vec4 result;

vec2 near(int dx, int dy) {
  vec2 found = read(guided, area, here() + ivec2(dx, dy)).rg;
  return vec2(found.x, isGuided ? found.y - 128.0 : 0.0);
}

vec4 mean(vec4 a, vec4 b) {
  return floor((a + b + 1.0) / 2.0);
}

void main() {
  ivec2 at = here();
  vec4 own = read(guided, area, at);
  result = own / 255.0;
  if (float(at.x) < plainUpTo) return;
  if (!isGuided) own.yzw = vec3(128.0, 128.0, 255.0);
  // By the compass, with the view in x and the detail in y.
  vec2 c = vec2(own.x, own.y - 128.0), e = near(1, 0), w = near(-1, 0), s = near(0, 1), n = near(0, -1);
  vec2 se = near(1, 1), nw = near(-1, -1), ne = near(1, -1), sw = near(-1, 1), ss = near(0, 2), nn = near(0, -2);

  vec4 activity = abs(vec4(e.x - w.x, s.x - n.x, se.x - nw.x, ne.x - sw.x));
  float misfit = own.w;
  vec2 far = vec2(0.0);
  if (!isBrief) {
    activity = mean(activity, mean(abs(vec4(ne.x - nw.x, sw.x - nw.x, s.x - near(-2, -1).x, n.x - near(-2, 1).x)),
                                   abs(vec4(se.x - sw.x, se.x - ne.x, near(2, 1).x - n.x, near(2, -1).x - s.x))));
    vec2 corners = mean(abs(vec4(nw.y, ne.y, 0, 0)), abs(vec4(se.y, sw.y, 0, 0))).xy;
    if (isGuided) misfit = floor((min(corners.x + corners.y + 2.0 * abs(c.y), 255.0) + misfit + 1.0) / 2.0);
    far = clamp(vec2(near(3, 0).x, near(0, 3).x) - c.x, -clips.x, clips.x) +
          clamp(vec2(near(-3, 0).x, near(0, -3).x) - c.x, -clips.x, clips.x);
  }
  float least = min(min(activity.x, activity.y), min(activity.z, activity.w));
  float most = max(max(activity.x, activity.y), max(activity.z, activity.w));
  int direction = activity.x == least ? 0 : activity.y == least ? 1 : activity.z == least ? 2 : 3;
  if (min(3.0 * least, 255.0) >= most) direction = 4;
  int group = most < flatness ? 15 : 3 * direction + int(misfit >= misfits.x) + int(misfit >= misfits.y);
  int firstColumn = isStaggered ? lattice.z + at.y : lattice.z;
  if ((at.x - firstColumn + 2 * area.w) % lattice.x != 0 || (at.y + lattice.w) % lattice.y != 0) group += 16;

  vec4 first = clamp(vec4(e.x, s.x, se.x, ne.x) - c.x, -clips.x, clips.x) +
               clamp(vec4(w.x, n.x, nw.x, sw.x) - c.x, -clips.x, clips.x);
  vec4 two = clamp(vec4(near(2, 0).x, ss.x, near(-2, 0).x, nn.x) - c.x, -clips.x, clips.x);
  vec4 detail = clamp(vec4(e.y, s.y, ss.y, c.y), -clips.y, clips.y) + clamp(vec4(w.y, n.y, nn.y, 0), -clips.y, clips.y);
  float sum = dot(first, weights[4 * group]) + dot(vec4(two.xy + two.zw, far), weights[4 * group + 1]) +
              dot(detail, weights[4 * group + 2]) + clamp(own.z - 128.0, -clips.y, clips.y) * weights[4 * group + 3].x;
  result = vec4((c.x + floor((sum + 32.5) / 64.0)) / 255.0);
}`;

/** Each class's weights fill four vectors. @param {number[]} weights */
function padded(weights) {
  return weights.flatMap((weight, k) => k % TAPS === TAPS - 1 ? [weight, 0, 0, 0] : weight);
}

/**
 * @param {import('./passes.js').Passes} passes
 * @param {import('./frame.js').Plan} plan
 * @param {Surface} views
 * @param {import('./gpu-matcher.js').Fields} fields
 * @param {{view: number, plane: number, area: import('./frame.js').Area}[]} parts
 */
function guide(passes, plan, views, fields, parts) {
  const count = plan.views.length;
  const atlas = new Atlas(count, ...plan.size);
  const cells = new Atlas(count, Math.ceil(plan.size[0] / CELL), Math.ceil(plan.size[1] / CELL));
  /** @param {number} view */
  const sidesOf = (view) => [view > 0 ? 0 : 1, view + 1 < count ? 1 : 0];
  const differences = passes.run(passes.surface('differences', 'RG8', atlas), DIFFERENCES, parts.map(({ view, plane, area }) => ({
    area, views, fields: fields.surface, span: plane === 0 ? 1 : 2, sides: sidesOf(view),
    others: [...atlas.area(view - 1, plane), ...atlas.area(view + 1, plane)],
    cells: [...fields.area(view, 0), ...fields.area(view, 1)],
  })));
  const context = passes.run(passes.surface('context', 'RGBA8', cells), CONTEXT,
    parts.map(({ view, plane, area }) => ({ area: cells.area(view, plane), differences, part: area })));
  return passes.run(passes.surface('guided', 'RGBA8', atlas), GUIDE, parts.map(({ view, plane, area }) => (
    { area, views, differences, context, cells: cells.area(view, plane), sides: sidesOf(view) })));
}

/**
 * @param {import('./passes.js').Passes} passes
 * @param {import('./frame.js').Plan} plan
 * @param {Surface} views Interpolated.
 * @param {(() => import('./gpu-matcher.js').Fields) | undefined} fields Without them, each view is filtered alone.
 * @param {number} split As a Frame's.
 */
export function fuse(passes, plan, views, fields, split) {
  const atlas = new Atlas(plan.views.length, ...plan.size);
  const parts = plan.views.flatMap(({ tile, weights }, view) => weights.map(
    (own, plane) => ({ view, plane, tile, own, area: atlas.area(view, plane) })));
  const filtered = parts.filter(({ own }) => own.length > 0);
  if (filtered.length === 0) return views;
  const guided = fields && !plan.isAlone && plan.views.length > 1 ? guide(passes, plan, views, fields(), filtered) : views;
  return passes.run(passes.surface('fused', 'R8', atlas), FILTER, parts.map(({ plane, tile, own, area }) => ({
    ...plan.planes[plane], area, guided: own.length > 0 ? guided : views, weights: padded(own),
    lattice: [...tile.step, ...tile.phase], isStaggered: tile.isStaggered, isBrief: plan.isBrief,
    isGuided: guided !== views, plainUpTo: area[2] * (own.length > 0 ? split : 1),
  })));
}
