// The enlarging and the polish of docs/stream-format.md, in shaders.

import { Atlas } from './passes.js';

const WHOLE = 8;

const ENLARGE = `
uniform ivec4 part;
uniform vec3 enlarging[32];
uniform int eighths;

float weight(int place, int k) {
  return enlarging[2 * (place & 15) + k / 3][k % 3];
}`;

const ACROSS = `${ENLARGE}
uniform sampler2D from;
out ivec4 result;

void main() {
  int place = (2 * here().x + 1) * eighths - 8;
  float sum = 0.0;
  for (int k = 0; k < 6; ++k) sum += weight(place, k) * (read(from, part, ivec2((place >> 4) + k - 2, here().y)).r - 128.0);
  result = ivec4(sum);
}`;

/** Gives the sample, and what rounding took from it. */
const DOWN = `${ENLARGE}
uniform isampler2D from;
out vec4 result;

void main() {
  int place = (2 * here().y + 1) * eighths - 8;
  float sum = 32.0;
  for (int k = 0; k < 6; ++k) {
    sum += floor((weight(place, k) * read(from, part, ivec2(here().x, (place >> 4) + k - 2)).r + 128.0) / 256.0);
  }
  result = vec4(128.0 + floor(sum / 64.0), mod(sum, 64.0), 0, 0) / 255.0;
}`;

const POLISH = `
uniform sampler2D from;
uniform float polish[9], polishClip, plainUpTo;
uniform ivec2 polishReach;
uniform bool wasEnlarged;
out vec4 result;

void main() {
  vec2 own = read(from, area, here()).rg;
  result = vec4(own.x / 255.0);
  if (float(here().x) < plainUpTo) return;
  float sum = 128.0 * own.x + (wasEnlarged ? 2.0 * own.y : 64.0) + 16.0 * polish[8];
  for (int k = 0; k < 4; ++k) {
    ivec2 by = polishReach[k / 2] * ivec2(1 - k % 2, k % 2);
    vec2 pair = vec2(read(from, area, here() - by).r, read(from, area, here() + by).r) - own.x;
    sum += dot(clamp(pair, -polishClip, polishClip), vec2(polish[2 * k])) +
           dot(clamp(pair, -63.0, 63.0), vec2(polish[2 * k + 1]));
  }
  result = vec4(floor(sum / 128.0) / 255.0);
}`;

/**
 * @param {import('./passes.js').Passes} passes
 * @param {import('./frame.js').Plan} plan
 * @param {import('./passes.js').Surface} from The fused views.
 * @param {Atlas} whole Of the views at their full size.
 * @param {number} split As a Frame's.
 */
export function finish(passes, plan, from, whole, split) {
  const { views, size, scale, enlarging, planes } = plan;
  const parts = views.flatMap((_, view) => [0, 1, 2].map((plane) => [view, plane]));
  const wasEnlarged = scale.some((each) => each !== WHOLE);
  if (wasEnlarged) {
    const [small, wide] = [size[0], whole.area(0, 0)[2]].map((width) => new Atlas(views.length, width, size[1]));
    const widened = passes.run(passes.surface('widened', 'RG16I', wide), ACROSS, parts.map(([view, plane]) => (
      { area: wide.area(view, plane), from, part: small.area(view, plane), enlarging, eighths: scale[0] })));
    from = passes.run(passes.surface('enlarged', 'RG8', whole), DOWN, parts.map(([view, plane]) => (
      { area: whole.area(view, plane), from: widened, part: wide.area(view, plane), enlarging, eighths: scale[1] })));
  }
  const isPolished = planes.map(({ polish }) => split < 1 && polish.some(Boolean));
  if (!isPolished.includes(true)) return from;
  return passes.run(passes.surface('polished', 'R8', whole), POLISH, parts.map(([view, plane]) => {
    const area = whole.area(view, plane);
    return { ...planes[plane], area, from, wasEnlarged, plainUpTo: area[2] * (isPolished[plane] ? split : 1) };
  }));
}
