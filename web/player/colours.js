// Between a stream's codes and RGB.

/** @typedef {Pick<import('./frame.js').Frame, 'matrix' | 'fullRange' | 'fullHeight'>} Colours */

/** WebCodecs' names for the code points of ITU-T H.273. @type {Record<string, number>} */
const MATRICES = { bt709: 1, bt470bg: 5, smpte170m: 6, 'bt2020-ncl': 9 };

/**
 * For a decoder of a stream in the full range. Chromium takes one that names no primaries as limited.
 * @param {number} matrix
 */
export function fullRangeSpace(matrix) {
  const name = Object.keys(MATRICES).find((each) => MATRICES[each] === matrix) ?? 'bt709';
  return /** @type {VideoColorSpaceInit} */ ({ fullRange: true, matrix: name, primaries: 'bt709', transfer: 'bt709' });
}

/** @param {Colours} colours */
function termsOf({ matrix, fullRange, fullHeight }) {
  const isHd = matrix === 1 || (matrix === 2 && fullHeight > 576);
  const [red, blue] = matrix === 9 ? [0.2627, 0.0593] : isHd ? [0.2126, 0.0722] : [0.299, 0.114];
  const [luma, chroma, black] = fullRange ? [1, 2, 0] : [255 / 219, 255 / 112, 16 / 255];
  return { red, green: 1 - red - blue, blue, luma, chroma, black };
}

/** A 4x4 matrix by columns, from (Y, U, V, 1). @param {Colours} colours */
export function toRgb(colours) {
  const { red, green, blue, luma, chroma, black } = termsOf(colours);
  const u = [0, -chroma * blue * (1 - blue) / green, chroma * (1 - blue)];
  const v = [chroma * (1 - red), -chroma * red * (1 - red) / green, 0];
  const offset = u.map((each, k) => -luma * black - (each + v[k]) * 128 / 255);
  return [luma, luma, luma, 0, ...u, 0, ...v, 0, ...offset, 1];
}

/**
 * For each plane, the weights of (R, G, B, 1) that undo what the browser does to a decoded picture.
 * @param {Colours} colours
 * @param {VideoFrame} picture Unless it is RGB already, its own colours count, which may be the browser's guess.
 */
export function fromRgb(colours, picture) {
  const used = /RGB|BGR/.test(picture.format ?? '') ? undefined : picture.colorSpace;
  const { red, green, blue, luma, chroma, black } = termsOf({
    ...colours, matrix: MATRICES[used?.matrix ?? ''] ?? colours.matrix, fullRange: colours.fullRange && used?.fullRange !== false,
  });
  return [
    [...[red, green, blue].map((each) => each / luma), black],
    [...[-red, -green, 1 - blue].map((each) => each / chroma / (1 - blue)), 128 / 255],
    [...[1 - red, -green, -blue].map((each) => each / chroma / (1 - red)), 128 / 255],
  ];
}
