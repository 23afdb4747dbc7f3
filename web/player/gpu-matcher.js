// Finds where each 4x4 cell of a view lies in its neighbours, in shaders. It searches the whole range
// at a small size, lets each place try its neighbours' answers at each larger one, and ends with a
// vote on the vertical offset and a gradient step on the views themselves.
// It is cheaper and rougher than libmvd's own matcher.

/** @typedef {import('./passes.js').Surface} Surface */
/** @typedef {import('./frame.js').Area} Area */
/** @typedef {{surface: Surface, area: (view: number, side: number) => Area}} Fields In sixteenths of a pixel. */

export const CELL = 4;
const WIDEST_SEARCH = 100;
/** So many patches each way vote on the vertical offset. */
const VOTES = 10;

const SHRINK = `
uniform sampler2D from;
uniform ivec4 part;
uniform float factor;
out vec4 result;

void main() {
  vec2 at = factor * (vec2(here()) + 0.5) - 0.5, reach = vec2(1.0, -1.0) * factor * 0.4;
  result = (between(from, part, at + reach.xx) + between(from, part, at + reach.xy) +
            between(from, part, at + reach.yx) + between(from, part, at + reach.yy)) / 1020.0;
}`;

const DESCRIBE = `
uniform sampler2D from;
out vec4 result;

void main() {
  vec2 at = vec2(here()), reach = vec2(0.5, -0.5);
  vec4 corners = vec4(between(from, area, at + reach.xx).r, between(from, area, at + reach.xy).r,
                      between(from, area, at + reach.yx).r, between(from, area, at + reach.yy).r);
  float own = read(from, area, here()).r;
  vec3 shape = vec3(dot(corners, vec4(2, 2, -2, -2)), dot(corners, vec4(2, -2, 2, -2)), 4.0 * own - dot(corners, vec4(1)));
  result = vec4(128.0 + clamp(shape, -80.0, 80.0), own) / 255.0;
}`;

const COST = `
uniform sampler2D shapes;
uniform ivec4 own, other;
uniform float factor;
out ivec4 result;
vec4 window[9];

ivec2 offset(int k) {
  return ivec2(k % 3 - 1, k / 3 - 1) * (k % 2 == 0 ? 1 : 2);
}

void look() {
  for (int k = 0; k < 9; ++k) window[k] = read(shapes, own, here() + offset(k));
}

float cost(float shift, float outside) {
  vec2 there = vec2(here()) + vec2(shift, 0.0);
  float sum = 0.0;
  for (int k = 0; k < 9; ++k) {
    vec4 apart = abs(between(shapes, other, there + vec2(offset(k))) - window[k]);
    sum += min(dot(min(apart, vec4(60, 60, 60, 16)), vec4(1.0, 0.5, 0.5, 0.5)), 50.0);
  }
  return there.x < 0.0 || there.x > float(own.z - 1) ? outside : sum;
}`;

const SEARCH = `${COST}
void main() {
  look();
  float best = 0.0, least = 1e9;
  for (int shift = -own.z / 4 - 1; shift <= own.z / 4 + 1; ++shift) {
    float found = cost(float(shift), 1e3) + 0.2 * abs(float(shift));
    if (found < least) best = float(shift);
    least = min(least, found);
  }
  result = ivec4(16.0 * factor * best);
}`;

const SPREAD = `${COST}
uniform isampler2D earlier;
uniform ivec4 part, back;
uniform int reach;

void main() {
  look();
  ivec2 at = here() * part.zw / area.zw;
  float near[7];
  for (int k = 0; k < 7; ++k) {
    ivec2 by = k == 0 ? ivec2(0) : (k < 3 ? ivec2(reach, 0) : k < 5 ? ivec2(0, reach) : ivec2(2 * reach, 1)) * (k % 2 * 2 - 1);
    near[k] = read(earlier, part, at + by).r / (16.0 * factor);
  }
  float best = 0.0, least = 1e9, start = 0.0;
  for (int k = 0; k < 9; ++k) {
    if (k == 7) start = best;
    float shift = k < 7 ? near[k] : start + float(k) - 7.5, found = cost(shift, 200.0);
    // The neighbour's own answer should lead back here.
    ivec2 there = ivec2(vec2(here()) + vec2(shift, 0.0) + 0.5) * part.zw / area.zw;
    found += 15.0 * min(abs(shift + read(earlier, back, there).r / (16.0 * factor)), 3.0);
    for (int n = 0; n < 7; ++n) found += 9.0 * min(abs(shift - near[n]), 2.5);
    if (found < least) best = shift;
    least = min(least, found);
  }
  result = ivec4(round(16.0 * factor * best));
}`;

/** How much lower the neighbour shows a patch, in sixteenths of a row, and how sure that is. */
const VOTE = `
uniform sampler2D views;
uniform isampler2D earlier;
uniform ivec4 own, other, part;
out ivec4 result;

void main() {
  ivec2 cell = (2 * here() + 1) * part.zw / (2 * area.zw);
  vec3 patchOf[64], mean = vec3(0.0);
  for (int k = 0; k < 64; ++k) {
    ivec2 at = 4 * cell + 2 * ivec2(k % 8, k / 8) - 5;
    patchOf[k] = vec3(read(views, own, at + ivec2(1, 0)).r - read(views, own, at - ivec2(1, 0)).r,
                      read(views, own, at + ivec2(0, 1)).r - read(views, own, at - ivec2(0, 1)).r, read(views, own, at).r);
    mean += patchOf[k] / 64.0;
  }
  mat2 weight = mat2(100.0);
  for (int k = 0; k < 64; ++k) weight += outerProduct(patchOf[k].xy - mean.xy, patchOf[k].xy - mean.xy) / 2.0;
  vec2 shift = vec2(read(earlier, part, cell).r / 16.0, 0.0);
  for (int turn = 0; turn < 5; ++turn) {
    vec2 pull = vec2(0.0);
    for (int k = 0; k < 64; ++k) {
      vec2 at = vec2(4 * cell + 2 * ivec2(k % 8, k / 8) - 5) + shift;
      pull += (patchOf[k].xy - mean.xy) * (patchOf[k].z - between(views, other, at).r);
    }
    shift += clamp(inverse(weight) * pull, -1.0, 1.0);
  }
  result = ivec4(round(16.0 * shift.y), min(sqrt(determinant(weight) / weight[0][0] - 99.0), 100.0), 0, 0);
}`;

/** The weighted median of the votes, to a quarter of a row. */
const DROP = `
uniform isampler2D votes;
uniform ivec4 part;
out ivec4 result;

void main() {
  vec2 ballots[${VOTES * VOTES}];
  for (int k = 0; k < ${VOTES * VOTES}; ++k) ballots[k] = read(votes, part, ivec2(k % ${VOTES}, k / ${VOTES})).xy;
  float middle = 0.0;
  for (float stride = 48.0; stride > 0.5; stride /= 2.0) {
    float above = 0.0;
    for (int k = 0; k < ${VOTES * VOTES}; ++k) above += ballots[k].y * sign(ballots[k].x - middle);
    middle += stride * sign(above);
  }
  result = ivec4(4.0 * round(middle / 4.0));
}`;

/** Gives the shift twice, and the drop. */
const REFINE = `
uniform sampler2D views;
uniform isampler2D earlier, drops;
uniform ivec4 own, other, pair;
uniform float way;
out ivec4 result;

void main() {
  float shift = read(earlier, area, here()).r / 16.0, drop = way * read(drops, pair, ivec2(0)).r;
  vec4 sums = vec4(0.0);
  for (int y = -1; y < 5; ++y) {
    ivec2 at = 4 * here() + ivec2(-2, y);
    float before = read(views, own, at - ivec2(1, 0)).r, now = read(views, own, at).r;
    for (int x = 0; x < 8; ++x, ++at.x) {
      float next = read(views, own, at + ivec2(1, 0)).r, slope = (next - before) / 2.0;
      float error = now - between(views, other, vec2(at) + vec2(shift, drop / 16.0)).r;
      sums += vec4(error, slope, error * slope, slope * slope);
      before = now;
      now = next;
    }
  }
  float step = (sums.z - sums.x * sums.y / 48.0) / (sums.w - sums.y * sums.y / 48.0 + 50.0);
  result = ivec4(vec2(round(16.0 * (shift + clamp(step, -1.5, 1.5)))), drop, 0);
}`;

/**
 * @param {import('./passes.js').Passes} passes
 * @param {Surface} views
 * @param {Area[]} lumas Of each view.
 * @returns {Fields} Side 0 leads to a view's left neighbour, and side 1 to its right.
 */
export function match(passes, views, lumas) {
  /** From the smallest. @type {{factor: number, area: Fields['area'], shapes: Surface}[]} */
  const levels = [];
  for (let factor = CELL, from = views, parts = lumas; levels.length === 0 || parts[0][2] > WIDEST_SEARCH; factor *= 2) {
    const [width, height] = lumas[0].slice(2).map((each) => Math.ceil(each / factor));
    /** @type {Fields['area']} */
    const area = (view, side) => [view * width, side * height, width, height];
    const size = { width: lumas.length * width, height };
    const small = passes.run(passes.surface(`small ${factor}`, 'R8', size), SHRINK,
      parts.map((part, view) => ({ area: area(view, 0), from, part, factor: factor === CELL ? CELL : 2 })));
    parts = lumas.map((_, view) => area(view, 0));
    const shapes = passes.run(passes.surface(`shapes ${factor}`, 'RGBA8', size), DESCRIBE,
      parts.map((each) => ({ area: each, from: small })));
    levels.unshift({ factor, area, shapes });
    from = small;
  }

  const sides = lumas.slice(1).flatMap((_, left) => [[left, 1, left + 1], [left + 1, 0, left]]);
  const steps = [
    ...[0, 4, 3, 2].map((reach) => ({ ...levels[0], reach })), ...levels.map((level) => ({ ...level, reach: 1 })),
  ];
  /** @type {Fields | undefined} */
  let found;
  steps.forEach(({ factor, area, shapes, reach }, turn) => {
    const to = passes.surface(`field ${factor} ${turn % 2}`, 'RG16I', { width: shapes.width, height: 2 * shapes.height });
    found = { area, surface: passes.run(to, found ? SPREAD : SEARCH, sides.map(([view, side, neighbour]) => ({
      area: area(view, side), own: area(view, 0), other: area(neighbour, 0), shapes, factor, reach,
      earlier: found?.surface, part: found?.area(view, side), back: found?.area(neighbour, 1 - side),
    }))) };
  });
  return refine(passes, views, lumas, sides, /** @type {Fields} */ (found));
}

/**
 * @param {import('./passes.js').Passes} passes
 * @param {Surface} views
 * @param {Area[]} lumas
 * @param {number[][]} sides Each is a view, a side, and the neighbour there.
 * @param {Fields} rough
 * @returns {Fields}
 */
function refine(passes, views, lumas, sides, { surface: earlier, area }) {
  const pairs = lumas.slice(1).map((other, left) => ({ left, own: lumas[left], other }));
  /** @param {number} left @param {number} size @returns {Area} */
  const square = (left, size) => [left * size, 0, size, size];
  const votes = passes.run(passes.surface('votes', 'RG16I', { width: pairs.length * VOTES, height: VOTES }), VOTE,
    pairs.map(({ left, own, other }) => ({ area: square(left, VOTES), views, earlier, own, other, part: area(left, 1) })));
  const drops = passes.run(passes.surface('drops', 'RG16I', { width: pairs.length, height: 1 }), DROP,
    pairs.map(({ left }) => ({ area: square(left, 1), votes, part: square(left, VOTES) })));
  return { area, surface: passes.run(passes.surface('fields', 'RGBA16I', earlier), REFINE, sides.map(([view, side, other]) => ({
    area: area(view, side), views, earlier, drops, own: lumas[view], other: lumas[other],
    pair: square(Math.min(view, other), 1), way: other - view,
  }))) };
}
